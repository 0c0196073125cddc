find_package(GTest REQUIRED)
find_program(QEMU qemu-riscv64 REQUIRED)
find_program(QEMU_10 qemu-riscv64 HINTS ${TDSIM_QEMU_10_HINT} NO_CACHE)
execute_process(COMMAND ${QEMU_10} --version OUTPUT_VARIABLE qemu_version)
if(NOT qemu_version MATCHES "version [1-9][0-9]\\.")
  set(QEMU_10 "")
endif()
find_program(LLVM_MC NAMES llvm-mc-19)
include(GoogleTest)
add_subdirectory(guests)

add_library(tdsim_harness STATIC
  harness/assembler.cpp harness/random_machine.cpp harness/shell.cpp harness/simulation.cpp
  fuzz/properties.cpp fuzz/system_calls.cpp)
target_include_directories(tdsim_harness
  PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/src/policy ${PROJECT_SOURCE_DIR}/src/trace
    ${PROJECT_SOURCE_DIR}/src/timediv
  PRIVATE ${PROJECT_SOURCE_DIR}/src/cli ${PROJECT_SOURCE_DIR}/src/guest)
target_link_libraries(tdsim_harness PUBLIC tdsim_cli tdsim_options Threads::Threads)
target_compile_options(tdsim_harness PUBLIC -O1)
target_compile_definitions(tdsim_harness PUBLIC
  TDSIM_PROGRAM="$<TARGET_FILE:tdsim>"
  TDSIM_GUESTS="${CMAKE_CURRENT_BINARY_DIR}/guests"
  TDSIM_SAMPLES="${CMAKE_CURRENT_SOURCE_DIR}/samples"
  TDSIM_SYSROOT="${guest_sysroot}"
  TDSIM_QEMU="${QEMU}"
  TDSIM_QEMU_10="${QEMU_10}"
  TDSIM_LLVM_MC="$<$<BOOL:${LLVM_MC}>:${LLVM_MC}>"
  TDSIM_MPIEXEC="${MPIEXEC_EXECUTABLE}")
add_dependencies(tdsim_harness test_guests)

add_executable(tdsim_tests
  support/host_memory_test.cpp support/quantities_test.cpp support/text_file_test.cpp
  isa/decode_test.cpp isa/float_test.cpp isa/random_instructions_test.cpp isa/random_program.cpp
  isa/llvm_test.cpp isa/random_values.cpp isa/random_vector_program.cpp
  disk/disks_test.cpp
  guest/exit_test.cpp guest/journal_test.cpp guest/linux_test.cpp guest/memory_test.cpp guest/transaction_test.cpp
  guest/rva23_test.cpp
  machine/settings_test.cpp machine/simplescalar_test.cpp
  tables/address_map_test.cpp tables/predictors_test.cpp tables/tables_test.cpp
  logical/composition_test.cpp logical/emulator_test.cpp logical/hooks_test.cpp
  core/chip_test.cpp core/cuts_test.cpp core/microbenchmarks_test.cpp core/timing_test.cpp
  core/front_end_test.cpp core/memory_mechanisms_test.cpp core/micro_ops_test.cpp core/uncore_replay_test.cpp
  core/dram_test.cpp core/lsq_test.cpp core/scheduler_test.cpp core/source_test.cpp core/timed_cache_test.cpp
  core/vector_unit_test.cpp
  cluster/clock_test.cpp cluster/tasks_test.cpp journal/store_test.cpp
  timediv/dispatcher_test.cpp timediv/handoff_test.cpp timediv/segment_length_test.cpp timediv/table_record_test.cpp
  timediv/worker_test.cpp timediv/intervals_test.cpp timediv/exactness_test.cpp timediv/regions_test.cpp
  timediv/change_record_test.cpp timediv/gain_watch_test.cpp timediv/sharing_test.cpp
  statistics/statistics_test.cpp
  plugins/baselines_test.cpp plugins/interface_test.cpp plugins/loader_test.cpp
  policy/approximate_test.cpp policy/costs_file_test.cpp policy/engine_test.cpp policy/task_test.cpp policy/windows_test.cpp
  resume/formats_test.cpp checkpoint/store_test.cpp substitute/substitute_test.cpp
  trace/formats_test.cpp trace/playing_test.cpp trace/selecting_test.cpp
  predict/predict_test.cpp
  report/profile_test.cpp report/verdict_test.cpp report/page_test.cpp
  cli/clock_test.cpp cli/command_test.cpp cli/errors_test.cpp cli/gem5_test.cpp cli/host_test.cpp cli/log_test.cpp cli/parts_test.cpp
  cli/resume_test.cpp cli/sampling_test.cpp cli/warnings_test.cpp
  fuzz/properties_test.cpp)
target_include_directories(tdsim_tests
  PRIVATE ${PROJECT_SOURCE_DIR}/src/cli ${PROJECT_SOURCE_DIR}/src/core ${PROJECT_SOURCE_DIR}/src/resume)
target_link_libraries(tdsim_tests PRIVATE tdsim_harness GTest::gmock_main nlohmann_json::nlohmann_json)
add_dependencies(tdsim_tests tdsim)
gtest_discover_tests(tdsim_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)

foreach(name hosts slurm)
  add_test(NAME Launch.${name}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/launch/${name}_test.sh $<TARGET_FILE:tdsim> ${CMAKE_CURRENT_BINARY_DIR}/guests)
  set_tests_properties(Launch.${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600)
endforeach()

if(NOT TDSIM_SANITIZE)
  add_test(NAME Manual COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual/examples_test.sh $<TARGET_FILE:tdsim>)
  add_test(NAME Manual.extending COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual/extending_test.sh $<TARGET_FILE:tdsim>)
  add_test(NAME Package
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/package_test.sh ${PROJECT_BINARY_DIR} ${CMAKE_CURRENT_BINARY_DIR}/guests)
endif()
# That test builds the examples as a user would. They are declared here so that they are linted.
foreach(name perceptron random_sampling)
  add_executable(${name} EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/${name}/${name}.cpp)
  target_link_libraries(${name} PRIVATE tdsim_cli tdsim_options)
endforeach()

# Only scripts/fuzz can link it. It is declared in any case, so that it is linted.
add_executable(tdsim_fuzzer EXCLUDE_FROM_ALL fuzz/fuzzer.cpp)
target_link_libraries(tdsim_fuzzer PRIVATE tdsim_harness)
if(TDSIM_SANITIZE MATCHES fuzzer)
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libclang_rt.fuzzer_no_main-${CMAKE_SYSTEM_PROCESSOR}.a
    OUTPUT_VARIABLE fuzzer_library OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  target_link_libraries(tdsim_fuzzer PRIVATE ${fuzzer_library})
endif()
