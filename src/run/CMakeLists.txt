tdsim_module(run
  SOURCES
    clocked.cpp divided.cpp fast_forward.cpp multicore.cpp pipeline_trace.cpp prepass.cpp request_log.cpp
    resumable_chip.cpp run_state.cpp sequential.cpp simulate.cpp
    approximate/coordinator.cpp approximate/interval.cpp approximate/own_guest.cpp approximate/shared_guest.cpp
    sampled/baseline_cuts.cpp sampled/chip_window.cpp
    sampled/policy_engine.cpp sampled/replay_tasks.cpp sampled/window_runner.cpp
    sampled/windows.cpp
  USES policy)
