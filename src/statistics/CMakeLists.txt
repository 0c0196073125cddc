tdsim_module(statistics
  SOURCES density.cpp k_means.cpp regression.cpp x_means.cpp
  USES support
  HEADERS Boost::headers Eigen3::Eigen)
