tdsim_module(substitute
  SOURCES
    binding.cpp check.cpp comparison.cpp elf_file.cpp liveness.cpp plan.cpp site.cpp task.cpp timing.cpp
    toolchain.cpp variant.cpp vector_liveness.cpp
  USES checkpoint
  PRIVATE Boost::serialization PkgConfig::libelf)
