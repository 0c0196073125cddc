// The row that each bank of memory has open.
#pragma once

#include <bit>
#include <cstdint>
#include <utility>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

class OpenRows final : public Table {
 public:
  explicit OpenRows(const machine::MainMemory& memory)
      : Table(memory.banks, 1),
        row_shift_(static_cast<unsigned>(std::countr_zero(memory.row))),
        bank_bits_(static_cast<unsigned>(std::countr_zero(memory.banks))) {}

  /// Is answered with 1 if the row had to be opened.
  Question opening(Address address) const { return {address.value() >> row_shift_}; }

  /// The bank. Each aligned run of rows covers all banks, in an order of its own, so that no stride keeps to one.
  size_t set_of(Question question) const override {
    return (question.key ^ mix(question.key >> bank_bits_, 0) >> 16) & (sets() - 1);
  }

  Answer ask(Question question) override {
    return std::exchange(state()[set_of(question)], question.key + 1) == question.key + 1 ? 0 : 1;
  }

 private:
  unsigned row_shift_;
  unsigned bank_bits_;
};

}  // namespace tdsim::tables
