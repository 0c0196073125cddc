tdsim_module(tables
  SOURCES
    indirect.cpp ports.cpp tables.cpp topology.cpp
    plugins/crashes.cpp plugins/instance.cpp plugins/probe.cpp plugins/registry.cpp plugins/uses.cpp
  ALONE catalog.cpp plugins/branch_plugin.cpp plugins/cache_plugin.cpp plugins/prefetch_plugin.cpp
  USES isa machine baselines
  PRIVATE ${CMAKE_DL_LIBS})

# So that a new policy needs only its line in catalog.cpp.
file(GLOB policies CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} predictors/*.hpp prefetchers/*.hpp replacement/*.hpp)
list(TRANSFORM policies REPLACE "(.+)" "#include \"\\1\"\n")
list(JOIN policies "" policies)
file(CONFIGURE OUTPUT generated/all_policies.hpp CONTENT "@policies@" @ONLY)
target_include_directories(tdsim_tables PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
