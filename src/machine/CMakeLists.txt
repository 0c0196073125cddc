tdsim_module(machine SOURCES machine_file.cpp settings.cpp USES support PRIVATE tomlplusplus::tomlplusplus)
