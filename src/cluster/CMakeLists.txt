tdsim_module(cluster
  SOURCES clock.cpp endpoint.cpp mpi_network.cpp thread_network.cpp
  USES support
  PRIVATE MPI::MPI_CXX Threads::Threads)
