tdsim_module(trace
  SOURCES
    formats/champsim.cpp formats/native.cpp formats/packer.cpp
    formats/reader.cpp formats/text.cpp formats/writer.cpp
    select/access_matrix.cpp select/choice.cpp select/excerpts.cpp select/recency.cpp select/reuse.cpp
    select/selecting.cpp
    estimate.cpp evaluation.cpp player.cpp recording.cpp
  USES timediv statistics
  PRIVATE Boost::serialization PkgConfig::zstd Threads::Threads)
