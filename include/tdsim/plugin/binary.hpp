// The binary interface between tdsim and a plug-in: plain functions on an untyped object.
//
// Shared objects are built against it. So a change to it, or to a struct that it passes, needs a new name for the
// function in plugin.hpp, and the loader must go on taking the old one.
#pragma once

#include "tdsim/plugin/prefetcher.hpp"
#include "tdsim/plugin/replacement.hpp"

namespace tdsim::plugin::binary {

enum class Kind : uint8_t { direction, indirect, btb, prefetcher, replacement };

/// A prediction's value is 0 or 1 for a direction, and otherwise an address. A function that the class lacks is null.
struct BranchCalls {
  size_t history_size = 0;
  size_t prediction_size = 0;
  void (*make_history)(void* history) = nullptr;
  void (*update_history)(void* self, void* history, Branch, Outcome) = nullptr;
  uint64_t (*predict)(void* self, Branch, const void* history, void* prediction) = nullptr;
  void (*execute)(void* self, Branch, Outcome, const void* prediction) = nullptr;
  void (*squash)(void* self, Branch, const void* prediction) = nullptr;
  void (*train)(void* self, Branch, Outcome, const void* history, const void* prediction) = nullptr;
  /// Does all that happens to each branch in the logical mode.
  void (*run_all)(void* self, void* history, const Batch&) = nullptr;
  /// Whether nothing but `train` can change the object.
  bool changes_only_at_commit = false;
};

struct PrefetcherCalls {
  bool uses_timing = false;
  void (*access)(void* self, const Access&, const Timing&, Prefetches&) = nullptr;
  void (*fill)(void* self, const Fill&, const Timing&, Prefetches&) = nullptr;
  void (*evict)(void* self, const Eviction&) = nullptr;
};

struct Ways {
  void* lines;
  const uint64_t* tags;
  size_t size;
};

struct ReplacementCalls {
  size_t line_size = 0;
  void (*hit)(void* self, const Reference&, const Ways&, size_t way) = nullptr;
  bool (*bypasses)(void* self, const Reference&, const Ways&) = nullptr;
  size_t (*find_victim)(void* self, const Reference&, const Ways&) = nullptr;
  void (*fill)(void* self, const Reference&, const Ways&, size_t way) = nullptr;
};

struct Entry {
  const char* name = nullptr;
  Kind kind = Kind::direction;
  size_t size = 0;
  void (*construct)(void* self, Setup&) = nullptr;
  /// Null if the destructor is trivial. Any other means that the class owns something besides its own bytes.
  void (*destroy)(void* self) = nullptr;
  BranchCalls branches;
  PrefetcherCalls prefetcher;
  ReplacementCalls replacement;
  const Entry* next = nullptr;
};

}  // namespace tdsim::plugin::binary
