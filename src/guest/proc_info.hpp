// What /proc says about a process.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tdsim/guest/regions.hpp"
#include "tdsim/isa/extensions.hpp"

namespace tdsim::guest {

struct ProcInfo {
  struct Thread {
    int32_t id = 0;
    std::string name;
    bool is_waiting = false;
    uint64_t processor_time = 0;
    uint64_t affinity = 1;
  };

  std::string program_path;
  /// These three hold the bytes of cmdline, environ and auxv.
  std::string arguments;
  std::string environment;
  std::string auxiliary_vector;

  std::vector<Thread> threads;
  int32_t calling_thread = 0;
  uint64_t processor_time = 0;
  uint32_t cpus = 1;
  std::string isa_string = isa::isa_string();

  std::vector<Region> regions;
  Range heap;
  Range stack;
  Address initial_stack_pointer;
  uint64_t peak_resident = 0;
};

}  // namespace tdsim::guest
