find_package(GTest REQUIRED)
find_program(QEMU qemu-riscv64 REQUIRED)
include(GoogleTest)
add_subdirectory(guests)

add_executable(tdsim_tests
  harness/assembler.cpp harness/shell.cpp harness/simulation.cpp
  support/quantities_test.cpp support/text_file_test.cpp
  isa/decode_test.cpp isa/float_test.cpp isa/random_instructions_test.cpp isa/random_program.cpp
  guest/endings_test.cpp guest/journal_test.cpp guest/linux_test.cpp guest/memory_test.cpp
  machine/settings_test.cpp
  tables/tables_test.cpp
  logical/gears_test.cpp
  core/cuts_test.cpp core/timing_test.cpp
  cluster/clock_test.cpp
  timediv/exactness_test.cpp timediv/regions_test.cpp
  policy/whole_run_test.cpp
  cli/command_test.cpp cli/errors_test.cpp)
target_include_directories(tdsim_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tdsim_tests PRIVATE
  tdsim_policy tdsim_options GTest::gmock_main nlohmann_json::nlohmann_json Threads::Threads)
target_compile_options(tdsim_tests PRIVATE -O1)
target_compile_definitions(tdsim_tests PRIVATE
  TDSIM_PROGRAM="$<TARGET_FILE:tdsim>"
  TDSIM_GUESTS="${CMAKE_CURRENT_BINARY_DIR}/guests"
  TDSIM_SAMPLES="${CMAKE_CURRENT_SOURCE_DIR}/samples"
  TDSIM_SYSROOT="${guest_sysroot}"
  TDSIM_QEMU="${QEMU}"
  TDSIM_MPIEXEC="${MPIEXEC_EXECUTABLE}")
add_dependencies(tdsim_tests tdsim test_guests)
gtest_discover_tests(tdsim_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)
