tdsim_module(baselines SOURCES baselines.cpp USES plugin)
