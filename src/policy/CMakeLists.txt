tdsim_module(policy SOURCES policies.cpp whole_run.cpp USES timediv)
