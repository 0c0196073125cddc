tdsim_module(support SOURCES mapping.cpp quantities.cpp PUBLIC fmt::fmt)
