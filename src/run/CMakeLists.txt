tdsim_module(run
  SOURCES
    clocked.cpp divided.cpp fast_forward.cpp multicore.cpp pipeline_trace.cpp prepass.cpp request_log.cpp
    resumable_chip.cpp run_state.cpp sequential.cpp simulate.cpp
    approximate/baseline.cpp approximate/coordinator.cpp approximate/ranks.cpp
    sampled/chip_window.cpp sampled/policy_engine.cpp sampled/replay_tasks.cpp sampled/window_runner.cpp
    sampled/windows.cpp
  USES policy)
