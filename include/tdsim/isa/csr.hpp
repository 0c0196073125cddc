// The control and status registers that user mode can reach.
#pragma once

#include <cstdint>

#include "tdsim/isa/instruction.hpp"

namespace tdsim::isa {

enum class Csr : uint16_t {
  fflags = 0x001,
  frm = 0x002,
  fcsr = 0x003,
  vstart = 0x008,
  vxsat = 0x009,
  vxrm = 0x00a,
  vcsr = 0x00f,
  cycle = 0xc00,
  time = 0xc01,
  instret = 0xc02,
  hpmcounter3 = 0xc03,
  hpmcounter31 = 0xc1f,
  vl = 0xc20,
  vtype = 0xc21,
  vlenb = 0xc22,
};

/// The register that a Zicsr instruction names.
constexpr Csr csr_of(const Instruction& instruction) { return static_cast<Csr>(instruction.immediate & 0xfff); }

constexpr bool is_vector_csr(Csr csr) {
  return (csr >= Csr::vstart && csr <= Csr::vxrm) || csr == Csr::vcsr || (csr >= Csr::vl && csr <= Csr::vlenb);
}
constexpr bool is_event_counter(Csr csr) { return csr >= Csr::hpmcounter3 && csr <= Csr::hpmcounter31; }

}  // namespace tdsim::isa
