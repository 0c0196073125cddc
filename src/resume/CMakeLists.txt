tdsim_module(resume
  SOURCES encoding.cpp heading.cpp store.cpp
  USES timediv
  PRIVATE Boost::serialization Threads::Threads)
