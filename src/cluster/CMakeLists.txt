tdsim_module(cluster
  SOURCES
    clock.cpp communicator.cpp endpoint.cpp hosts.cpp launcher.cpp links.cpp mpi_network.cpp placement.cpp
    shared_clocks.cpp task_pool.cpp task_server.cpp thread_network.cpp usage.cpp
  USES support
  PUBLIC Boost::serialization
  PRIVATE MPI::MPI_CXX PkgConfig::xxhash Threads::Threads rt)
