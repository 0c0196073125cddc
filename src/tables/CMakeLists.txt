tdsim_module(tables SOURCES catalog.cpp indirect.cpp ports.cpp tables.cpp USES isa machine)
