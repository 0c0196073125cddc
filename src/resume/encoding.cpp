#include <algorithm>
#include <utility>

#include "stored.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::resume {
namespace {

/// By name, so that counters can be added.
void transfer(auto& archive, machine::Counters& counters) {
  const auto& list = machine::counter_list;
  std::vector<std::pair<std::string, uint64_t>> named;
  named.reserve(list.size());
  for (size_t index = 0; index < list.size(); ++index) named.emplace_back(list[index].name, counters.values[index]);
  archive& named;
  for (const auto& [name, value] : named) {
    const auto* info = std::ranges::find(list, name, &machine::CounterInfo::name);
    counters.values.at(static_cast<size_t>(info - list.begin())) = value;
  }
}

}  // namespace

// These are found by their arguments, so they cannot be in an unnamed namespace.

void serialize(auto& archive, Heading& heading, unsigned /*version*/) {
  archive& heading.run& heading.machine& heading.command_line.options& heading.command_line.guest& heading.options;
}

void serialize(auto& archive, Progress& progress, unsigned /*version*/) {
  bool has_milestone = progress.milestone.has_value();
  archive& progress.run& progress.log_size& has_milestone;
  if (has_milestone) {
    timediv::Milestone& milestone = progress.milestone ? *progress.milestone : progress.milestone.emplace();
    archive& milestone.boundary;
    transfer(archive, milestone.counters);
    archive& milestone.rework& milestone.state.pipeline.position& milestone.state.pipeline.words& milestone.state
        .tables;
  }
  if (archive.is_exhausted()) {  // Format 1 ends here.
    if (progress.milestone) progress.milestone->chronicle.dumps.add(progress.milestone->counters);
    return;
  }
  if (progress.milestone) archive& progress.milestone->chronicle.dumps& progress.milestone->clock;
  std::vector<std::pair<std::string, std::string>> notes(progress.notes.begin(), progress.notes.end());
  archive& notes;
  if (archive.is_reading) progress.notes.insert(notes.begin(), notes.end());
}

std::string encode(const Heading& heading) { return to_bytes(heading); }
std::string encode(const Progress& progress) { return to_bytes(progress); }
std::string encode(const timediv::Chronicle& chronicle) { return to_bytes(chronicle); }
timediv::Chronicle decode_chronicle(std::string bytes) { return from_bytes<timediv::Chronicle>(std::move(bytes)); }
Heading decode_heading(std::string bytes) { return from_bytes<Heading>(std::move(bytes)); }
Progress decode_progress(std::string bytes) { return from_bytes<Progress>(std::move(bytes)); }

}  // namespace tdsim::resume
