tdsim_module(guest
  SOURCES
    undo_log.cpp gap_index.cpp journal.cpp memory.cpp memory_undo.cpp memory_view.cpp patch.cpp process.cpp regions.cpp
    request_record.cpp snapshot.cpp spin.cpp symbolizer.cpp symbols.cpp versions.cpp view.cpp
    host/allocation.cpp host/channel.cpp host/descriptor_services.cpp host/descriptors.cpp host/event_files.cpp
    host/file_metadata.cpp host/file_system.cpp host/held_files.cpp host/host_descriptor.cpp host/host_file.cpp
    host/listing.cpp host/local_host.cpp host/locks.cpp host/proc_files.cpp host/pseudo_tree.cpp host/resolver.cpp
    linux/calls.cpp linux/calls_descriptors.cpp linux/calls_identity.cpp linux/calls_memory.cpp linux/calls_paths.cpp
    linux/calls_polling.cpp linux/calls_process.cpp linux/calls_segments.cpp linux/calls_signals.cpp
    linux/calls_sockets.cpp linux/calls_threads.cpp linux/calls_time.cpp linux/calls_transfers.cpp linux/cycle_time.cpp
    linux/executable.cpp linux/exit.cpp linux/futexes.cpp linux/initial_stack.cpp linux/loader.cpp
    linux/m5_operations.cpp linux/mappings.cpp linux/multiprocessor.cpp linux/scheduler.cpp linux/signal_frame.cpp
    linux/signals.cpp
    linux/system.cpp linux/thread_table.cpp linux/timers.cpp linux/transfers.cpp linux/waits.cpp
  USES disk isa
  PRIVATE Boost::serialization PkgConfig::libelf PkgConfig::xxhash
  HEADERS tsl::robin_map)
