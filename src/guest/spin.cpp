#include "tdsim/guest/spin.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <utility>

#include "tdsim/isa/executor.hpp"

namespace tdsim::guest {
namespace {

constexpr size_t longest_lap = 12;

/// One trip round a loop, on a copy of the registers.
struct Lap {
  size_t length = 0;
  std::optional<Address> word;
  /// What each branch on a loaded value compared, by its place in the lap.
  std::array<std::optional<std::array<uint64_t, 2>>, longest_lap> tests;
};

class Walker {
 public:
  Walker(const isa::Context& thread, Memory& memory) : hart_{thread}, memory_(memory) {}

  const isa::Hart& hart() const { return hart_; }

  /// Empty unless it comes back to where it is, having changed nothing but registers.
  std::optional<Lap> go_round() {
    const Address start = hart_.pc;
    Lap lap;
    do {
      if (lap.length == longest_lap || !step(lap)) return std::nullopt;
      ++lap.length;
    } while (hart_.pc != start);
    return lap;
  }

 private:
  bool step(Lap& lap) {
    using enum isa::Kind;
    uint32_t word = 0;
    if (!memory_.fetch(hart_.pc, word)) return false;
    const isa::Instruction instruction = isa::decode(word);
    const isa::Kind kind = instruction.kind;
    if (kind != integer && kind != load && kind != branch && kind != jump) return false;

    const bool uses_loaded = is_loaded_[instruction.rs1] || is_loaded_[instruction.rs2];
    if (kind == branch && uses_loaded)
      lap.tests[lap.length] = {hart_.registers[instruction.rs1], hart_.registers[instruction.rs2]};
    is_loaded_[instruction.rd] = kind == load || uses_loaded;

    const isa::Outcome outcome = isa::execute(instruction, hart_.pc, hart_, memory_);
    hart_.pc = outcome.next_pc;
    if (kind != load) return outcome.trap == isa::Trap::none;
    const Address read(align_down(outcome.address.value(), 8));
    return outcome.trap == isa::Trap::none && std::exchange(lap.word, read).value_or(read) == read;
  }

  isa::Hart hart_;
  Memory& memory_;
  std::bitset<isa::register_count> is_loaded_;
};

}  // namespace

std::optional<Spin> find_spin(const isa::Context& thread, Memory& memory) {
  Walker walker(thread, memory);
  // The first lap only shows which registers hold what was loaded.
  if (!walker.go_round()) return std::nullopt;
  const std::optional<Lap> first = walker.go_round();
  const auto before = walker.hart().registers;
  const std::optional<Lap> second = first ? walker.go_round() : std::nullopt;
  if (!second || !second->word || second->word != first->word || second->tests != first->tests) return std::nullopt;
  if (second->tests == Lap().tests) return std::nullopt;

  size_t counters = 0;
  for (isa::Register index = 0; index < isa::sink; ++index)
    counters += before[index] != walker.hart().registers[index] ? 1U : 0U;
  Spin spin{*second->word, 0, second->length};
  return counters <= 1 && memory.load(spin.word, spin.value) ? std::optional(spin) : std::nullopt;
}

}  // namespace tdsim::guest
