add_executable(tdsim arguments.cpp leader.cpp main.cpp)
target_link_libraries(tdsim PRIVATE tdsim_policy tdsim_report tdsim_options CLI11::CLI11)
target_compile_definitions(tdsim PRIVATE TDSIM_VERSION="${PROJECT_VERSION}")
set_target_properties(tdsim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
