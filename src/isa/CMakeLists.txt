tdsim_module(isa SOURCES compressed.cpp csr.cpp decode.cpp soft_float.cpp USES support)
