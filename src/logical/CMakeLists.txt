if(TDSIM_HAS_JIT)
  set(jit_sources
    jit/block.cpp jit/code_space.cpp jit/data_side.cpp jit/driver.cpp jit/expression.cpp jit/faults.cpp
    jit/float_lowering.cpp jit/integer_lowering.cpp jit/mirror.cpp jit/probe_lowering.cpp jit/probe_routines.cpp
    jit/probes.cpp jit/translator.cpp)
  set(jit_libraries asmjit::asmjit)
else()
  set(jit_sources jit/absent.cpp)
endif()

tdsim_module(logical
  SOURCES blocks.cpp fast_gears.cpp hierarchy.cpp interpreter.cpp visits.cpp warmer.cpp warmer_batches.cpp ${jit_sources}
  USES guest tables
  PRIVATE ${jit_libraries}
  HEADERS tsl::robin_map)
