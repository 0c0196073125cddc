if(TDSIM_HAS_JIT)
  set(jit_sources
    jit/block.cpp jit/code_space.cpp jit/data_side.cpp jit/driver.cpp jit/expression.cpp jit/faults.cpp
    jit/float_lowering.cpp jit/integer_lowering.cpp jit/shadow_l1.cpp jit/translator.cpp jit/warming_lowering.cpp
    jit/warming_routines.cpp jit/warming_state.cpp
    jit/vector/calls.cpp jit/vector/frame.cpp jit/vector/lanes.cpp jit/vector/lowering.cpp jit/vector/moves.cpp
    jit/vector/operations.cpp)
  set(jit_libraries asmjit::asmjit)
else()
  set(jit_sources jit/absent.cpp)
endif()

tdsim_module(logical
  SOURCES blocks.cpp composition.cpp emulator.cpp visits.cpp ${jit_sources}
  ALONE hierarchy.cpp interpreter.cpp stamped_cache.cpp warmer.cpp warmer_batches.cpp
  USES guest tables
  PRIVATE ${jit_libraries}
  HEADERS tsl::robin_map)
