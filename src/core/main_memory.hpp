// How long memory takes: banks that each have a row open, and one bus. Requests are served as they come.
#pragma once

#include <vector>

#include "level.hpp"
#include "tdsim/tables/port.hpp"
#include "tdsim/tables/rows.hpp"

namespace tdsim::core {

class MainMemory final : public Level {
 public:
  /// Takes the port of the OpenRows, if there are banks.
  MainMemory(const machine::MainMemory& settings, tables::Port* rows)
      : settings_(settings), rows_(rows), rows_open_(settings.banks) {}

  Arrival serve(const Request& request) override;

  template <class Archive>
  void transfer(Archive& archive) {
    for (Cycle& cycle : rows_open_) archive.time(cycle);
    drop_finished_bursts(archive.now());
    archive.size(bursts_);
    for (Bursts& bursts : bursts_) {
      archive.time(bursts.begin);
      archive.time(bursts.end);
    }
  }

  void reset();

 private:
  /// A stretch for which the bus is taken.
  struct Bursts {
    Cycle begin;
    Cycle end;
  };

  Cycle open_row(const Request& request);
  Cycle take_bus(Cycle earliest, Cycle now);
  void drop_finished_bursts(Cycle now);

  machine::MainMemory settings_;
  tables::Port* rows_;
  std::vector<Cycle> rows_open_;  ///< When each bank has the row that it was last asked for.
  std::vector<Bursts> bursts_;    ///< In order, with gaps between them.
};

}  // namespace tdsim::core
