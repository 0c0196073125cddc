tdsim_module(disk
  SOURCES
    frames.cpp inputs.cpp large_input.cpp real_disk.cpp
    log/log_state.cpp log/logged_disk.cpp log/open_files.cpp log/records.cpp log/recovery.cpp
    log/replay.cpp log/standard_input.cpp
    shadow/contents.cpp shadow/shadow_disk.cpp shadow/tree.cpp
  USES support
  PRIVATE Boost::serialization PkgConfig::xxhash)
