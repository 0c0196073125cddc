tdsim_module(core
  SOURCES bus.cpp cache_wiring.cpp chip.cpp coherence.cpp core.cpp decoder.cpp dram.cpp dram_channel.cpp fingerprint.cpp
    issue_queues.cpp memory_wiring.cpp mshrs.cpp page_walker.cpp prefetch_unit.cpp run_profile.cpp state.cpp uncore.cpp
    uncore_boundary.cpp uncore_history.cpp units.cpp vector/state.cpp
  ALONE guest_source.cpp main_memory.cpp memory_system.cpp timed_cache.cpp
    vector/accesses.cpp vector/splitter.cpp vector/unit.cpp
    sizes/huge.cpp sizes/large.cpp sizes/plain.cpp sizes/plain_chip.cpp sizes/small.cpp sizes/usual.cpp
  USES guest tables)
