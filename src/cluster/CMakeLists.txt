tdsim_module(cluster
  SOURCES board.cpp clock.cpp endpoint.cpp launcher.cpp mpi_network.cpp placement.cpp thread_network.cpp
  USES support
  PRIVATE MPI::MPI_CXX PkgConfig::xxhash Threads::Threads rt)
