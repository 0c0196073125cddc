// What --from DIR[:K] does to a run.
#pragma once

#include <cstddef>
#include <string>

#include "arguments.hpp"
#include "tdsim/checkpoint/store.hpp"
#include "tdsim/report/console.hpp"

namespace tdsim::cli {

struct StartingPoint {
  checkpoint::Store store;
  size_t number = 0;

  /// Without K it is the last. Throws Error.
  static StartingPoint named(const std::string& text);
  /// A run that is resumed has changed its files by now, and has its own log of them.
  void apply_to(RunCommand& command, bool is_resumed, report::Console& console) const;
};

}  // namespace tdsim::cli
