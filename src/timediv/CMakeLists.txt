tdsim_module(timediv
  SOURCES
    chip_run.cpp chronicle.cpp clocked_run.cpp coordinator.cpp crew.cpp dispatcher.cpp engine.cpp farm.cpp inbox.cpp job.cpp
    journal_copy.cpp journal_server.cpp journal_store.cpp
    messages.cpp on_chip.cpp one_piece.cpp pathfinders.cpp post.cpp quote.cpp recorded_interval.cpp relay.cpp scout.cpp state.cpp
    sampler.cpp survey.cpp table_record.cpp timeline.cpp usage.cpp worker.cpp
    forecast/probe.cpp forecast/rehearsal.cpp forecast/trial.cpp
  USES logical core cluster
  PRIVATE Boost::serialization PkgConfig::xxhash)
