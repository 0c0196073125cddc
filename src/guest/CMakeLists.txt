tdsim_module(guest
  SOURCES
    change_log.cpp journal.cpp memory.cpp process.cpp regions.cpp
    host/descriptors.cpp host/file_facts.cpp host/file_system.cpp host/local_host.cpp host/open_file.cpp
    linux/calls.cpp linux/calls_identity.cpp linux/calls_io.cpp linux/calls_memory.cpp linux/calls_paths.cpp
    linux/calls_signals.cpp linux/calls_threads.cpp linux/calls_time.cpp
    linux/executable.cpp linux/loader.cpp linux/mappings.cpp linux/pseudo_files.cpp linux/scheduler.cpp
    linux/signals.cpp linux/system.cpp
  USES isa
  PRIVATE PkgConfig::libelf PkgConfig::xxhash)
