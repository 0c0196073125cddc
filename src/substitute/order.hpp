// One variant on one group of visits: all that a rank needs for it, and what it finds.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "plan.hpp"
#include "tdsim/guest/journal.hpp"

namespace tdsim::substitute {

struct Order {
  guest::Command command;
  std::string machine;  ///< In TOML.
  logical::Engine engine = logical::Engine::jit;
  std::optional<uint64_t> overlap;
  logical::CodeRegion original;
  std::optional<Fitted> variant;
  /// What the dynamic linker writes to when a function is first called.
  std::vector<guest::Range> linker_data;

  Group group;
  uint64_t longest_visit = 0;
  checkpoint::Checkpoint checkpoint;
  /// The original's, from there.
  std::string journal;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& command& machine& engine& overlap& original& variant& linker_data;
    archive& group& longest_visit& checkpoint& journal;
  }
};

struct Difference {
  uint64_t visit = 0;  ///< In the group, from 1. Zero if that is not known.
  std::string text;
  /// In memory. Only rank 0 can name it, and the text follows that.
  std::optional<Address> address;
  bool is_fatal = false;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& visit& text& address& is_fatal;
  }
};

struct Findings {
  uint64_t visits = 0;
  machine::Counters counters;
  uint64_t detailed_instructions = 0;
  std::optional<Difference> difference;
  uint64_t unchecked_visits = 0;

  /// The program as a whole has come to grief.
  void fail(const std::string& fate);

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& visits& counters& detailed_instructions& difference& unchecked_visits;
  }
};

/// A variant has so many instructions for what took the original some, before it is taken never to end.
inline uint64_t patience_for(uint64_t instructions) { return 100 * instructions + 10'000'000; }

/// The guest, started from an order's checkpoint. It has no effects, and gets the answers that the original got.
class Understudy final : private guest::Host {
 public:
  using Strayed = guest::LenientJournalReader::Strayed;
  /// What has been written, by descriptor.
  using Output = std::map<int64_t, std::string>;

  Understudy(const Order& order, const guest::Patch& patch, const std::function<void()>& tend);

  guest::Process& process() { return process_; }
  /// Stops early if the process ends or the watcher halts it.
  void run(logical::FastGears& gears, InstructionCount end, logical::Warmer* warmer = nullptr);

  void begin_trial();
  const Output& output_in_trial() const { return output_; }
  void end_trial();

 private:
  guest::Answer perform(const guest::Request& request, guest::Bookmark& bookmark) override;
  std::unique_ptr<guest::Host> read_journal() const;

  const Order& order_;
  const std::function<void()>& tend_;
  std::unique_ptr<guest::Host> reader_ = read_journal();
  std::unique_ptr<guest::Host> trial_reader_;
  Output output_;
  guest::Process process_;
};

// A rank does these in turn, each with an understudy of its own.

/// Runs both versions of each visit from the same state, and compares what they leave.
void check(const Order& order, const std::function<void()>& tend, Findings& findings);
void measure(const Order& order, const std::function<void()>& tend, Findings& findings);

}  // namespace tdsim::substitute
