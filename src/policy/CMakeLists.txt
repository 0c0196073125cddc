tdsim_module(policy
  SOURCES
    periodic.cpp policies.cpp profile.cpp signatures.cpp whole_run.cpp
    loop/costs_file.cpp loop/finder.cpp loop/flow_graph.cpp loop/iterations.cpp loop/loop.cpp
    simpoint/files.cpp simpoint/simpoint.cpp simpoint/vectors.cpp
    task/block_model.cpp task/census.cpp task/histories.cpp task/miss_check.cpp task/pacer.cpp task/phases.cpp task/task.cpp task/tracker.cpp
    windows/behaviour.cpp windows/chip_window.cpp windows/costs.cpp windows/readings.cpp windows/strata.cpp
    windows/study.cpp windows/timeline.cpp windows/units.cpp
  USES timediv statistics
  PRIVATE Boost::serialization PkgConfig::xxhash ZLIB::ZLIB)
