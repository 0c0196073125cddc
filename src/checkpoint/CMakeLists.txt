tdsim_module(checkpoint
  SOURCES blocks.cpp departure.cpp lookout.cpp making.cpp past.cpp rehearsal.cpp store.cpp witness.cpp writer.cpp
  USES timediv
  PRIVATE Boost::serialization PkgConfig::xxhash PkgConfig::zstd)
