tdsim_module(core
  SOURCES chip.cpp coherence.cpp core.cpp execution.cpp main_memory.cpp memory_system.cpp sizes/huge.cpp
    sizes/large.cpp sizes/plain.cpp sizes/sharing.cpp sizes/small.cpp timed_cache.cpp units.cpp
  USES guest tables)
