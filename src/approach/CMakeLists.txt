tdsim_module(approach
  SOURCES duty_warmer.cpp guest.cpp guest_server.cpp packing.cpp planner.cpp previewer.cpp roles.cpp service.cpp
  USES job journal)
