tdsim_module(approach
  SOURCES guest.cpp guest_server.cpp packing.cpp planner.cpp previewer.cpp roles.cpp service.cpp warming_rank.cpp
  USES job journal)
