tdsim_module(core SOURCES memory_system.cpp out_of_order.cpp units.cpp USES guest tables)
