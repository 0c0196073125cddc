# tdsim carries the headers that a plug-in includes, so that it can compile one without being installed.
file(GLOB headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/include/tdsim/plugin/*.hpp)
foreach(header IN LISTS headers ITEMS tdsim/support/bits.hpp tdsim/support/units.hpp tdsim/support/vectorised.hpp)
  file(READ ${PROJECT_SOURCE_DIR}/include/${header} text)
  string(APPEND embedded "{\"${header}\", R\"header(${text})header\"},\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/${header})
endforeach()
file(CONFIGURE OUTPUT generated/embedded_headers.inc CONTENT "@embedded@" @ONLY)

tdsim_module(loader COLD
  SOURCES compiler.cpp loader.cpp shared_object.cpp symbols.cpp
  USES tables
  PRIVATE ${CMAKE_DL_LIBS} Boost::serialization PkgConfig::libelf PkgConfig::xxhash)
target_include_directories(tdsim_loader PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
