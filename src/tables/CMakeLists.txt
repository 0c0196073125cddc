tdsim_module(tables SOURCES tables.cpp USES isa machine)
