# The headers that are installed, and the library behind the released names in them. Nothing in src/ uses either.

# Besides the released headers, these are installed. docs/extending.md documents them.
set(documented plugin/plugin.hpp policy/policy.hpp run/simulate.hpp)
list(JOIN documented "," documented)

set(composed ${PROJECT_BINARY_DIR}/package/include)
file(GLOB_RECURSE parts CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/* include/*)
file(STRINGS headers.txt headers REGEX "^[^#]")
list(TRANSFORM headers REPLACE "([^:]+):.*" "${composed}/tdsim/\\1")
add_custom_command(OUTPUT composed.stamp BYPRODUCTS ${headers}
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=${composed} -DDOCUMENTED=${documented}
    -P ${PROJECT_SOURCE_DIR}/cmake/compose_headers.cmake
  COMMAND ${CMAKE_COMMAND} -E touch composed.stamp
  DEPENDS ${parts} headers.txt members.inc ${PROJECT_SOURCE_DIR}/cmake/compose_headers.cmake
  COMMENT "Composing the installed headers")
add_custom_target(tdsim_headers DEPENDS composed.stamp)

# It is compiled against the composed headers alone, as a user's program is.
add_library(tdsim_released STATIC src/commands.cpp src/engine.cpp src/job.cpp src/policies.cpp src/sampler.cpp)
add_dependencies(tdsim_released tdsim_headers)
target_include_directories(tdsim_released BEFORE PRIVATE ${composed})
target_compile_options(tdsim_released PRIVATE -Wno-deprecated-declarations -O1)
target_link_libraries(tdsim_released PRIVATE tdsim_run tdsim_resume tdsim_report $<BUILD_INTERFACE:tdsim_options>)
set_target_properties(tdsim_released PROPERTIES EXPORT_NAME released UNITY_BUILD ${TDSIM_UNITY})
install(TARGETS tdsim_released EXPORT tdsim-targets DESTINATION ${CMAKE_INSTALL_LIBDIR}/tdsim)
install(DIRECTORY ${composed}/tdsim TYPE INCLUDE)

# Building the program alone must make all that is installed.
add_dependencies(tdsim tdsim_released)
