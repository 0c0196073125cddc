# The interface of plug-ins is only headers. Compiling the one that users include checks that it stands alone.
tdsim_module(plugin SOURCES plugin.cpp USES support)
