tdsim_module(support SOURCES mapping.cpp quantities.cpp text_file.cpp PUBLIC fmt::fmt)
