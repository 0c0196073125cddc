#include "tdsim/isa/csr.hpp"

#include "tdsim/isa/executor.hpp"

namespace tdsim::isa {
namespace {

std::optional<uint64_t> read_csr(const Hart& hart, Csr number) {
  switch (number) {
    case Csr::fflags: return hart.float_flags;
    case Csr::frm: return static_cast<uint64_t>(hart.rounding);
    case Csr::fcsr: return hart.fcsr();
    case Csr::vstart: return hart.vector.start;
    case Csr::vxsat: return hart.vector.vcsr() & 1;
    case Csr::vxrm: return hart.vector.vcsr() >> 1;
    case Csr::vcsr: return hart.vector.vcsr();
    case Csr::time: return hart.time();
    case Csr::cycle:
    case Csr::instret: return hart.executed.value();
    case Csr::vl: return hart.vector.length;
    case Csr::vtype: return hart.vector.type.csr();
    case Csr::vlenb: return hart.isa.vector_length / 8;
    // A guest must not see its timing, so no event is counted.
    default: return is_event_counter(number) ? std::optional<uint64_t>(0) : std::nullopt;
  }
}

bool write_csr(Hart& hart, Csr number, uint64_t value) {
  VectorState& vector = hart.vector;
  switch (number) {
    case Csr::fflags: hart.set_fcsr((hart.fcsr() & ~low_bits(5)) | (value & low_bits(5))); return true;
    case Csr::frm: hart.set_fcsr(value << 5 | hart.float_flags); return true;
    case Csr::fcsr: hart.set_fcsr(value); return true;
    case Csr::vstart: vector.start = static_cast<uint16_t>(value % hart.isa.vector_length); return true;
    case Csr::vxsat: vector.set_vcsr((vector.vcsr() & 6) | (value & 1)); return true;
    case Csr::vxrm: vector.set_vcsr(value << 1 | (vector.vcsr() & 1)); return true;
    case Csr::vcsr: vector.set_vcsr(value); return true;
    default: return false;
  }
}

}  // namespace

bool access_csr(Hart& hart, const Instruction& instruction, CsrChange change) {
  const Csr number = csr_of(instruction);
  const uint64_t constant = small_immediate(instruction);
  const std::optional<uint64_t> old = read_csr(hart, number);
  if (!old) return false;
  if (is_vector_csr(number)) {
    if (hart.isa.vector_length == 0) return false;
    hart.vector.begin_use(hart.isa.vector_length);
  }
  if (number == Csr::cycle || number == Csr::time) {
    if (hart.traps_clock_reads) return false;
    hart.has_read_clock = true;
  }

  // Setting or clearing with x0 or a zero constant does not write, so it is legal on a read-only register.
  if (change == CsrChange::replace || instruction.rs1 != zero || constant != 0) {
    uint64_t value = hart.registers[instruction.rs1] | constant;
    if (change == CsrChange::set) value = *old | value;
    if (change == CsrChange::clear) value = *old & ~value;
    if (!write_csr(hart, number, value)) return false;
  }
  hart.registers[instruction.rd] = *old;
  return true;
}

}  // namespace tdsim::isa
