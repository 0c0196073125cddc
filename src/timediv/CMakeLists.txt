tdsim_module(timediv
  SOURCES
    coordinator.cpp dispatcher.cpp divided_run.cpp executing_guesser.cpp handoff_sender.cpp intervals.cpp
    jumping_guesser.cpp mailbox.cpp recorded_interval.cpp recorded_table.cpp
    replica.cpp rewinder.cpp warming_schedule.cpp worker.cpp
  ALONE change_record.cpp table_record.cpp
  USES approach)
