// The guest's memory, as vector loads and stores reach it.
#pragma once

#include "tdsim/guest/memory.hpp"
#include "tdsim/isa/vector.hpp"

namespace tdsim::guest {

class MemoryVectorBus : public isa::VectorBus {
 public:
  explicit MemoryVectorBus(Memory& memory) : memory_(memory) {}

  uint64_t extent(Address address, uint64_t size, bool is_store) override {
    const Protection needed = is_store ? writable : readable;
    return memory_.has_flags(address, size, needed) ? size : memory_.extent(address, size, needed);
  }
  void read(Address address, std::span<std::byte> bytes) override { memory_.load_bytes(address, bytes); }
  void write(Address address, std::span<const std::byte> bytes) override { memory_.store_bytes(address, bytes); }

 private:
  Memory& memory_;
};

}  // namespace tdsim::guest
