#include "linux/signal_frame.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "linux/signals.hpp"

namespace tdsim::guest {
namespace {

/// The state of further extensions follows the ucontext_t, as a list of records that a header of zeros ends. The first
/// header is the last eight bytes of the ucontext_t itself.
struct ExtensionHeader {
  uint32_t magic = 0;
  uint32_t size = 0;  ///< Of the record, with its header.
};

/// ucontext_t.
struct UserContext {
  uint64_t flags = 0;
  uint64_t link = 0;
  SignalStack stack;
  SignalSet blocked = 0;
  std::array<uint64_t, 16> padding{};
  /// The integer registers, with the pc in place of x0, and then the floating-point ones.
  std::array<uint64_t, 64> registers{};
  uint64_t fcsr = 0;
  std::array<uint64_t, 32> unused{};
  ExtensionHeader first_extension;
};

struct SignalFrame {
  SignalInfo info;
  UserContext context;
};
static_assert(sizeof(SignalFrame) == 1088 && offsetof(SignalFrame, context) == user_context_offset);

/// __riscv_v_ext_state. The registers follow it.
struct VectorRecord {
  static constexpr uint32_t magic = 0x53465457;

  uint64_t start;
  uint64_t length;
  uint64_t type;
  uint64_t vcsr;
  uint64_t register_bytes;
  Address registers;
};

uint32_t vector_record_size(uint64_t vector_length) {
  return static_cast<uint32_t>(sizeof(ExtensionHeader) + sizeof(VectorRecord) +
                               isa::vector_register_count * vector_length / 8);
}

/// A handler may have changed the record, so its values go through `vsetvl`, as in Linux.
void restore_vectors(const System& system, Address address) {
  isa::VectorState& state = system.hart.vector;
  const auto record = system.get<VectorRecord>(address);
  std::ranges::copy(system.view(record.registers, state.registers().size()), state.registers().begin());
  state.type = isa::VectorType::requested(record.type);
  state.length = static_cast<uint16_t>(std::min<uint64_t>(record.length, state.type.max_length(state.register_bits())));
  state.start = static_cast<uint16_t>(record.start % state.register_bits());
  state.set_vcsr(record.vcsr);
}

}  // namespace

uint64_t signal_frame_size(uint64_t vector_length) {
  return align_up(sizeof(SignalFrame) + (vector_length == 0 ? 0 : vector_record_size(vector_length)), 16);
}

std::vector<std::byte> make_signal_frame(const isa::Hart& hart, Address address, const Signal& signal,
                                         const SavedSignalState& state) {
  const isa::VectorState& vector = hart.vector;
  SignalFrame frame{.info = SignalInfo::of(signal),
                    .context = {.stack = state.stack, .blocked = state.blocked, .fcsr = hart.fcsr()}};
  std::copy_n(hart.registers.begin(), frame.context.registers.size(), frame.context.registers.begin());
  frame.context.registers[0] = hart.pc.value();
  if (vector.is_in_use())
    frame.context.first_extension = {VectorRecord::magic, vector_record_size(vector.register_bits())};

  std::vector<std::byte> bytes(signal_frame_size(vector.register_bits()));
  const auto next = std::ranges::copy(abi::bytes_of(frame), bytes.begin()).out;
  if (!vector.is_in_use()) return bytes;
  const VectorRecord record{vector.start,
                            vector.length,
                            vector.type.csr(),
                            vector.vcsr(),
                            vector.register_bits() / 8,
                            address + (sizeof frame + sizeof record)};
  std::ranges::copy(vector.registers(), std::ranges::copy(abi::bytes_of(record), next).out);
  return bytes;
}

std::optional<SavedSignalState> restore_signal_frame(const System& system, Address address) {
  isa::Hart& hart = system.hart;
  try {
    const UserContext context = system.get<SignalFrame>(address).context;
    if (hart.isa.vector_length != 0 && context.first_extension.magic != 0) {
      const auto [magic, size] = context.first_extension;
      if (magic != VectorRecord::magic || !hart.vector.is_in_use() ||
          size != vector_record_size(hart.isa.vector_length))
        return std::nullopt;
      restore_vectors(system, address + sizeof(SignalFrame));
    }
    std::ranges::copy(context.registers, hart.registers.begin());
    hart.pc = Address(std::exchange(hart.registers[0], 0) & ~uint64_t{1});
    hart.set_fcsr(context.fcsr);
    return SavedSignalState{context.stack, context.blocked};
  } catch (const Failure&) {
    return std::nullopt;
  }
}

}  // namespace tdsim::guest
