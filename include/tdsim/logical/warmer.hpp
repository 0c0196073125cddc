// Updates tables in program order, with no time and no wrong path: the logical simulation.
#pragma once

#include <span>

#include "tdsim/logical/interpreter.hpp"
#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// An access that repeats the latest to its set may be left out, since it changes nothing. So accesses are counted
/// apart, with `count`.
class Warmer {
 public:
  explicit Warmer(tables::Tables& tables) : tables_(tables) {}

  /// Does all that one instruction causes, leaving nothing out.
  void observe(const Step& step);

  void fetch_line(tables::Line line);
  void access_line(tables::Line line, bool write);
  void fetch_page(tables::Line page);
  void access_page(tables::Line page);
  void follow(std::span<const tables::Transfer> transfers);
  void count(uint64_t instructions, uint64_t data_accesses);

  const tables::Tables& tables() const { return tables_; }
  const machine::Counters& counters() const { return counters_; }

 private:
  void access_second_level(Address address, bool write);

  tables::Tables& tables_;
  tables::BranchHistory history_ = 0;
  machine::Counters counters_;
};

}  // namespace tdsim::logical
