tdsim_module(isa
  SOURCES compressed.cpp csr.cpp decode.cpp decode_cache.cpp disassembly.cpp extensions.cpp soft_float.cpp
  USES support)
