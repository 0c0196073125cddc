tdsim_module(cli
  SOURCES
    arguments.cpp checkpoint_command.cpp checkpoint_options.cpp commands.cpp from_option.cpp grammar.cpp job_options.cpp
    leader.cpp manual.cpp option.cpp predict_command.cpp program.cpp report_command.cpp run_command.cpp trace_commands.cpp
    trace_options.cpp
  USES policy resume report
  HEADERS CLI11::CLI11)
target_compile_definitions(tdsim_cli PRIVATE TDSIM_VERSION="${PROJECT_VERSION}")

add_executable(tdsim main.cpp)
target_link_libraries(tdsim PRIVATE tdsim_cli tdsim_options)
set_target_properties(tdsim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
