// The messages that do not pass through rank 0. planner.hpp has the others.
//
// An owner has one guest server, and gets its launches in order. So its replies need no keys.
#pragma once

#include <optional>
#include <string_view>

#include "packing.hpp"
#include "tdsim/approach/planner.hpp"
#include "tdsim/core/state.hpp"
#include "tdsim/guest/process.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim::approach {

// Between a guest server and the ranks of its host.

struct GuestState {
  static constexpr std::string_view name = "guest state";
  SharedFile::Name file;
  guest::Process::SharedState state;

  void serialize(auto& archive, unsigned /*version*/) { archive& file& state; }
};

struct GuestReleased {
  static constexpr std::string_view name = "guest released";
  guest::Version version{};

  void serialize(auto& archive, unsigned /*version*/) { archive& version; }
};

// Between an owner and a warming rank.

/// A piece's preview comes in parts, each of which has only what its warming rank needs.
struct Preview {
  static constexpr std::string_view name = "preview";
  Turn turn;
  bool is_first = false;
  PackedEvents events;
  bool is_last = false;
  // The rest is in the last part.
  /// Whether `tables` are those after the piece, as for the run's first. Otherwise they have started cold.
  bool has_whole_tables = false;
  /// Whether the sender has warmed the lower levels of `tables`, in place of sending their requests.
  bool has_lower_levels = false;
  std::optional<core::StateDelta> tables;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& turn& is_first& events& is_last& has_whole_tables& has_lower_levels& tables& history;
  }
};

/// Lets the owner send that much more.
struct PreviewTaken {
  static constexpr std::string_view name = "preview taken";
  size_t duty = 0;
  uint64_t bytes = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& duty& bytes; }
};

struct WarmedTables {
  static constexpr std::string_view name = "tables at launch";
  size_t duty = 0;
  /// From the last that this owner was sent.
  core::StateDelta change;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& duty& change& history; }
};

}  // namespace tdsim::approach
