#include "linux/initial_stack.hpp"

#include <elf.h>

#include <climits>
#include <string_view>

#include "linux/signal_frame.hpp"
#include "tdsim/isa/extensions.hpp"

namespace tdsim::guest {
namespace {

/// Fills the stack from the top down.
class StackBuilder {
 public:
  explicit StackBuilder(const System& system) : system_(system) {}

  Range push(std::span<const std::byte> bytes, uint64_t alignment = 1) {
    top_ = Address(align_down(top_.value() - bytes.size(), alignment));
    system_.write(top_, bytes);
    return {top_, top_ + bytes.size()};
  }

  Range push(const std::vector<std::string>& strings) {
    std::string all;
    for (const std::string& string : strings) all += string + '\0';
    return push(std::as_bytes(std::span(all)));
  }

 private:
  const System& system_;
  Address top_ = layout::stack_top - 8;
};

/// Appends a null-terminated array of pointers to strings that lie in order.
void point_to(const std::vector<std::string>& strings, Address address, std::vector<uint64_t>& words) {
  for (const std::string& string : strings) {
    words.push_back(address.value());
    address += string.size() + 1;
  }
  words.push_back(0);
}

}  // namespace

uint64_t initial_stack_size(const Command& command) {
  uint64_t size = PATH_MAX + page_size;
  for (const auto* strings : {&command.arguments, &command.environment}) {
    for (const std::string& string : *strings) size += string.size() + 1 + sizeof(Address);
  }
  return size;
}

Program build_initial_stack(const System& system, const std::string& path, const Command& command,
                            std::vector<AuxiliaryEntry> auxiliary) {
  StackBuilder stack(system);
  const Address file_name = stack.push(std::vector{path}).begin;
  Program program;
  program.environment = stack.push(command.environment);
  program.arguments = stack.push(command.arguments);
  const Address random = stack.push(system.draw_random(16), 16).begin;
  // Vector registers may make a signal frame larger than the C library's own minimum. That entry replaces AT_FLAGS,
  // which is unused, so that the stack has one layout on all machines and a checkpoint or a profile serves them all.
  constexpr uint64_t min_signal_stack_key = 51;  // AT_MINSIGSTKSZ
  if (const uint64_t length = system.hart.isa.vector_length; length != 0) {
    auxiliary.push_back({min_signal_stack_key, signal_frame_size(length)});
  } else {
    auxiliary.push_back({AT_FLAGS, 0});
  }
  auxiliary.insert(auxiliary.end(), {{AT_UID, abi::user_id},
                                     {AT_EUID, abi::user_id},
                                     {AT_GID, abi::user_id},
                                     {AT_EGID, abi::user_id},
                                     {AT_HWCAP, isa::hwcap_bits(system.hart.isa.extensions)},
                                     {AT_CLKTCK, 100},
                                     {AT_SECURE, 0},
                                     {AT_RANDOM, random.value()},
                                     {AT_EXECFN, file_name.value()},
                                     {AT_NULL, 0}});
  program.auxiliary_vector = abi::text_of(std::as_bytes(std::span(auxiliary)));

  std::vector<uint64_t> words{command.arguments.size()};
  point_to(command.arguments, program.arguments.begin, words);
  point_to(command.environment, program.environment.begin, words);
  for (const auto& [key, value] : auxiliary) words.insert(words.end(), {key, value});
  program.initial_stack_pointer = stack.push(std::as_bytes(std::span(words)), 16).begin;
  return program;
}

}  // namespace tdsim::guest
