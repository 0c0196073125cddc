add_library(tdsim_cli STATIC
  arguments.cpp checkpoint_command.cpp checkpoint_options.cpp commands.cpp from_option.cpp grammar.cpp job_options.cpp
  leader.cpp option.cpp predict_command.cpp run_command.cpp)
target_link_libraries(tdsim_cli PUBLIC tdsim_policy tdsim_resume tdsim_report PRIVATE tdsim_options CLI11::CLI11)
target_compile_definitions(tdsim_cli PRIVATE TDSIM_VERSION="${PROJECT_VERSION}")

add_executable(tdsim main.cpp)
target_link_libraries(tdsim PRIVATE tdsim_cli tdsim_options)
set_target_properties(tdsim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
