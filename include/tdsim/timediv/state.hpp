// The whole state of the processor at a boundary, as one interval hands it to the next.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/core/pipeline.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::timediv {

using TableWords = std::vector<uint64_t>;

struct State {
  core::Pipeline pipeline;
  std::vector<TableWords> tables;

  /// With no pipeline, and no words for the tables of another side.
  static State of(tables::Tables& source, tables::Sides sides = tables::Sides::both());
  void copy_tables_to(tables::Tables& destination) const;

  bool operator==(const State&) const = default;
};

/// How a state differs from the one last sent for the same boundary, or from nothing. After the first, little does.
struct StateChange {
  /// Runs of words that changed, each as its offset, its length and the words.
  struct Table {
    uint64_t size = 0;
    std::vector<uint64_t> runs;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
      archive& size& runs;
    }
  };

  static StateChange between(const State& from, const State& to);
  void apply_to(State& state) const;
  /// If it is from nothing.
  State whole() const {
    State state;
    apply_to(state);
    return state;
  }

  core::Pipeline pipeline;
  std::vector<Table> tables;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& pipeline& tables;
  }
};

}  // namespace tdsim::timediv
