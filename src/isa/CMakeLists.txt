tdsim_module(isa
  SOURCES compressed.cpp csr.cpp decode.cpp decode_cache.cpp disassembly.cpp extensions.cpp unsupported.cpp
    vector/decode.cpp vector/disassembly.cpp vector/execute.cpp vector/table.cpp
  ALONE soft_float.cpp vector/arithmetic.cpp vector/float.cpp vector/integer.cpp vector/memory.cpp
    vector/rearrangement.cpp
  USES support)
