tdsim_module(support SOURCES host_memory.cpp mapping.cpp quantities.cpp text_file.cpp PUBLIC fmt::fmt)
