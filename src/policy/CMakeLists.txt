tdsim_module(policy
  SOURCES
    approximate.cpp cycle_model.cpp engine.cpp estimate.cpp periodic.cpp profile.cpp registry.cpp replay.cpp
    signatures.cpp units.cpp whole_run.cpp window.cpp
    loop/costs_file.cpp loop/finder.cpp loop/flow_graph.cpp loop/iterations.cpp loop/loop.cpp
    simpoint/files.cpp simpoint/simpoint.cpp simpoint/vectors.cpp
    task/block_model.cpp task/miss_check.cpp task/sample_buffer.cpp task/sampling_controller.cpp
    task/section_simulator.cpp task/task.cpp task/task_profile.cpp task/tracker.cpp
    windows/cell_costs.cpp windows/estimator.cpp windows/strata.cpp
  USES timediv statistics
  PRIVATE PkgConfig::xxhash ZLIB::ZLIB)
