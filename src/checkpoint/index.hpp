// The two files of a store, and the frames of its index. docs/checkpoints.md describes them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "blocks.hpp"
#include "tdsim/checkpoint/store.hpp"

namespace tdsim::checkpoint {

// A change to the kernel's state, to a request or to the words of a table changes them. tests/samples/ holds a store
// in each released format.
inline constexpr disk::Format index_format{"checkpoints", 2};
inline constexpr disk::Format blocks_format{"blocks", 1};

inline std::filesystem::path index_in(const std::filesystem::path& store) { return store / "checkpoints.index"; }
inline std::filesystem::path blocks_in(const std::filesystem::path& store) { return store / "checkpoints.blocks"; }

/// The first frame of the index. That of the blocks is the number alone.
struct Cover {
  uint64_t number = 0;  ///< Drawn at random.
  Heading heading;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& number& heading;
  }
};

/// All that a checkpoint holds is cut into pages. Those of memory go by their addresses, and the rest lie above them.
inline constexpr uint64_t state_key = uint64_t{1} << 60;
inline constexpr uint64_t tables_key = uint64_t{2} << 60;

/// Each further frame: what has changed since the last.
struct Entry {
  /// If so it is no checkpoint, and the store is finished.
  bool is_last = false;
  InstructionCount position;
  uint64_t state_size = 0;
  uint64_t tables_size = 0;
  std::vector<std::pair<uint64_t, BlockId>> pages;
  /// Each is a list of testimonies.
  std::vector<BlockId> transcript;
  /// The blocks had so many bytes by then.
  uint64_t blocks_size = 0;
  std::string note;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& is_last& position& state_size& tables_size& pages& transcript& blocks_size& note;
  }
};

struct StoredTables {
  tables::BranchHistory history = 0;
  std::vector<timediv::TableWords> words;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& history& words;
  }
};

struct Store::Contents {
  std::filesystem::path directory;
  Heading heading;
  BlockReader blocks;
  std::vector<Entry> entries;
};

}  // namespace tdsim::checkpoint
