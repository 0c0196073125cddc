tdsim_module(isa SOURCES compressed.cpp csr.cpp decode.cpp extensions.cpp soft_float.cpp USES support)
