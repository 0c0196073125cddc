// Only numbers and strings go to an archive, so that it adds nothing that another version of Boost could change.
#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/string.hpp>

#include <algorithm>
#include <sstream>
#include <utility>

#include "stored.hpp"

namespace tdsim::resume {
namespace {

constexpr unsigned archive_flags = boost::archive::no_header | boost::archive::no_codecvt;

void transfer(auto& archive, std::string& text) { archive& text; }
void transfer(auto& archive, std::pair<std::string, std::string>& pair) { archive& pair.first& pair.second; }
void transfer(auto& archive, std::pair<std::string, uint64_t>& pair) { archive& pair.first& pair.second; }
void transfer(auto& archive, InstructionCount& count) { count.serialize(archive, 0); }
void transfer(auto& archive, timediv::StateChange::Table& table);

template <class Item>
void transfer(auto& archive, std::vector<Item>& items) {
  uint64_t count = items.size();
  archive& count;
  items.resize(count);
  if constexpr (std::is_integral_v<Item>) {
    archive& boost::serialization::make_array(items.data(), count);
  } else {
    for (Item& item : items) transfer(archive, item);
  }
}

void transfer(auto& archive, timediv::StateChange::Table& table) {
  archive& table.size;
  transfer(archive, table.runs);
}

/// By name, so that counters can be added.
void transfer(auto& archive, machine::Counters& counters) {
  const auto& list = machine::counter_list;
  std::vector<std::pair<std::string, uint64_t>> named;
  named.reserve(list.size());
  for (size_t index = 0; index < list.size(); ++index) named.emplace_back(list[index].name, counters.values[index]);
  transfer(archive, named);
  for (const auto& [name, value] : named) {
    const auto* info = std::ranges::find(list, name, &machine::CounterInfo::name);
    counters.values.at(static_cast<size_t>(info - list.begin())) = value;
  }
}

void transfer(auto& archive, Heading& heading) {
  archive& heading.run& heading.machine;
  transfer(archive, heading.command_line.options);
  transfer(archive, heading.command_line.guest);
  transfer(archive, heading.options);
}

void transfer(auto& archive, Progress& progress) {
  bool has_milestone = progress.milestone.has_value();
  archive& progress.run& progress.log_size& has_milestone;
  if (!has_milestone) return;
  timediv::Milestone& milestone = progress.milestone ? *progress.milestone : progress.milestone.emplace();
  transfer(archive, milestone.boundary);
  transfer(archive, milestone.counters);
  milestone.rework.serialize(archive, 0);
  transfer(archive, milestone.state.pipeline.position);
  transfer(archive, milestone.state.pipeline.words);
  transfer(archive, milestone.state.tables);
}

template <class Stored>
std::string to_bytes(Stored stored) {
  std::stringbuf buffer;
  boost::archive::binary_oarchive archive(buffer, archive_flags);
  transfer(archive, stored);
  return std::move(buffer).str();
}

template <class Stored>
Stored from_bytes(std::string bytes) {
  std::stringbuf buffer(std::move(bytes));
  boost::archive::binary_iarchive archive(buffer, archive_flags);
  Stored stored;
  transfer(archive, stored);
  return stored;
}

}  // namespace

std::string encode(const Heading& heading) { return to_bytes(heading); }
std::string encode(const Progress& progress) { return to_bytes(progress); }
Heading decode_heading(std::string bytes) { return from_bytes<Heading>(std::move(bytes)); }
Progress decode_progress(std::string bytes) { return from_bytes<Progress>(std::move(bytes)); }

}  // namespace tdsim::resume
