tdsim_module(cli COLD
  SOURCES
    arguments.cpp checkpoint_command.cpp checkpoint_options.cpp commands.cpp from_option.cpp ignored_options.cpp
    job_options.cpp manual.cpp option_parser.cpp plugin_option.cpp policy_options.cpp predict_command.cpp program.cpp rank_zero.cpp
    report_command.cpp resume_option.cpp run_command.cpp stored_machine.cpp trace_commands.cpp trace_options.cpp
  USES loader run resume report
  HEADERS CLI11::CLI11)
target_compile_definitions(tdsim_cli PRIVATE TDSIM_VERSION="${PROJECT_VERSION}")

add_executable(tdsim main.cpp)
target_link_libraries(tdsim PRIVATE tdsim_cli tdsim_options)
set_target_properties(tdsim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The man page and the completion script are built with the program, so its target alone makes all that is installed.
set(made ${PROJECT_BINARY_DIR}/package)
file(MAKE_DIRECTORY ${made})
add_custom_command(TARGET tdsim POST_BUILD
  COMMAND tdsim --man-page > ${made}/tdsim.1
  COMMAND gzip -9nf ${made}/tdsim.1
  COMMAND tdsim --bash-completion > ${made}/tdsim
  BYPRODUCTS ${made}/tdsim.1.gz ${made}/tdsim)
