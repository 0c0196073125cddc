tdsim_module(support SOURCES host_memory.cpp mapping.cpp quantities.cpp shell_words.cpp text_file.cpp PUBLIC fmt::fmt)
