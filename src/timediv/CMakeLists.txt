tdsim_module(timediv
  SOURCES
    coordinator.cpp dispatcher.cpp engine.cpp inbox.cpp job.cpp journal_copy.cpp journal_server.cpp one_piece.cpp
    post.cpp recorded_interval.cpp scout.cpp state.cpp table_record.cpp timeline.cpp worker.cpp
  USES logical core cluster
  PRIVATE Boost::serialization)
