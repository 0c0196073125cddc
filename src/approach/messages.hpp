// The messages that do not pass through rank 0. planner.hpp has the others.
//
// An owner has one guest server, and gets its launches in order. So its replies need no keys.
#pragma once

#include <optional>
#include <string_view>

#include "packing.hpp"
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
  uint64_t piece = 0;
  /// Whether the sender is to get the tables as they are before this.
  bool wants_tables = false;
  PackedEvents events;
  bool is_last = false;
  /// Whether the sender has warmed the lower levels of `tables`, in place of sending their requests.
  bool has_lower_levels = false;
  /// In the last part. For the first piece, they are the tables after it. For any other, they have started cold.
  std::optional<core::StateDelta> tables;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& piece& wants_tables& events& is_last& has_lower_levels& tables& history;
  }
};

/// Lets the owner send that much more.
struct PreviewTaken {
  static constexpr std::string_view name = "preview taken";
  uint64_t bytes = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& bytes; }
};

struct WarmedTables {
  static constexpr std::string_view name = "tables at launch";
  /// From the last that this owner was sent.
  core::StateDelta change;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& change& history; }
};

}  // namespace tdsim::approach
