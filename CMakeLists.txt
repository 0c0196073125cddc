cmake_minimum_required(VERSION 3.22)
project(tdsim VERSION 0.1.0 DESCRIPTION "Cycle-level RISC-V simulator" LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(BUILD_TESTING "Build the tests, which need a RISC-V cross compiler and qemu" ON)
option(TDSIM_WERROR "Treat compiler warnings as errors" OFF)
option(TDSIM_UNITY "Compile the files of each module together, which halves the time of a first build" ON)
set(TDSIM_JIT AUTO CACHE STRING "ON, OFF, or AUTO to have it on x86-64 if AsmJit is found")
set(TDSIM_SANITIZE "" CACHE STRING "A value for -fsanitize, such as address,undefined")

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
# These are only headers, and no installed one includes them.
find_package(CLI11 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(nlohmann_json REQUIRED)
find_package(tsl-robin-map REQUIRED)

set(TDSIM_HAS_JIT OFF)
if(TDSIM_JIT AND asmjit_FOUND AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(TDSIM_HAS_JIT ON)
elseif(TDSIM_JIT STREQUAL "AUTO")
  message(WARNING "The JIT needs x86-64 and AsmJit, so this build interprets. Its results are the same, but it gains "
    "less from many ranks. Set asmjit_DIR, or give -DTDSIM_JIT=OFF to do without this warning.")
elseif(TDSIM_JIT)
  message(FATAL_ERROR "The JIT needs x86-64 and AsmJit. Set asmjit_DIR, or give -DTDSIM_JIT=OFF.")
endif()

include(cmake/modules.cmake)

# A module may use only those listed before it.
foreach(module support isa disk guest machine plugin baselines tables loader logical core cluster journal job approach
    timediv statistics policy run resume checkpoint substitute trace predict report cli)
  add_subdirectory(src/${module})
endforeach()
add_subdirectory(released)
include(cmake/package.cmake)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(benchmarks)
endif()
