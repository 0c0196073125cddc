#include "windows/readings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <numeric>

#include "sampling.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "windows/units.hpp"

namespace tdsim::policy {
namespace {

/// A part has up to this much of the run, or ends once its windows have had a twentieth of that in detail. Either takes
/// about a second.
constexpr uint64_t longest_part = 200'000'000;

/// A part ends between two cells, and where no window is open.
std::vector<InstructionCount> part_ends_of(const WindowOrder& order, const timediv::Course& course) {
  const Units cells(course.measured, std::max<uint64_t>(order.cell, 1));
  std::vector<InstructionCount> ends;
  InstructionCount begin = course.measured.front().begin;
  InstructionCount reached = begin;
  uint64_t detailed = 0;
  for (const Window& window : order.windows) {
    if ((reached - begin >= longest_part || detailed >= longest_part / 20) && reached <= window.launch) {
      ends.push_back(begin = reached);
      detailed = 0;
    }
    reached = std::max(reached, cells[cells.index_of(window.span.end - 1)].end);
    detailed += window.span.end - window.launch;
  }
  ends.push_back(course.measured.back().end);
  return ends;
}

}  // namespace

std::vector<WindowFindings> read_windows(timediv::Sampler& sampler, WindowOrder order) {
  order.part_ends = part_ends_of(order, sampler.course());
  const std::string study = note_for("windows", to_bytes(order));
  const auto note_of = [&study](size_t part) { return fmt::format("{} {}", study, part); };
  std::vector<WindowFindings> parts;
  while (const std::string* noted = sampler.find_note(note_of(parts.size())))
    parts.push_back(from_bytes<WindowFindings>(*noted));
  if (parts.size() == order.part_ends.size()) return parts;

  std::vector<Window> windows = std::exchange(order.windows, {});
  if (!parts.empty()) {
    const TimelineState& start = order.start.emplace(from_bytes<TimelineState>(*sampler.find_note(study)));
    order.part_ends.erase(order.part_ends.begin(), order.part_ends.begin() + std::ssize(parts));
    std::erase_if(windows, [&start](const Window& window) { return window.launch < start.position; });
  }
  std::vector<uint64_t> lengths(windows.size());
  std::ranges::transform(windows, lengths.begin(),
                         [](const Window& window) { return window.span.end - window.launch; });
  std::vector<WindowOrder> orders(std::clamp<size_t>(windows.size(), 1, sampler.ranks()), order);
  for (size_t index = 0; const size_t owner : share_out(lengths, orders.size()))
    orders[owner].windows.push_back(windows[index++]);
  std::vector<std::string> letters;
  for (WindowOrder& own : orders) {
    own.reports_state = letters.empty();
    if (!letters.empty()) own.profiled.clear();
    letters.push_back(static_cast<char>(Errand::windows) + to_bytes(own));
  }

  std::vector<std::deque<WindowFindings>> reported(orders.size());
  sampler.on_report = [&](size_t rank, std::string bytes) {
    reported[rank].push_back(from_bytes<WindowFindings>(std::move(bytes)));
    if (std::ranges::any_of(reported, [](const auto& own) { return own.empty(); })) return;
    WindowFindings part = std::move(reported.front().front());
    for (size_t other = 1; other < reported.size(); ++other)
      std::ranges::move(reported[other].front().readings, std::back_inserter(part.readings));
    for (auto& own : reported) own.pop_front();
    sampler.note(study, part.state ? to_bytes(*std::exchange(part.state, std::nullopt)) : "");
    sampler.note(note_of(parts.size()), to_bytes(part));
    parts.push_back(std::move(part));
  };
  sampler.spread(run_errand, letters);
  return parts;
}

std::vector<size_t> share_out(const std::vector<uint64_t>& lengths, size_t ranks) {
  std::vector<size_t> order(lengths.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](size_t index) { return lengths[index]; });
  std::vector<uint64_t> loads(ranks);
  std::vector<size_t> owners(lengths.size());
  for (const size_t index : order) {
    owners[index] = static_cast<size_t>(std::ranges::min_element(loads) - loads.begin());
    loads[owners[index]] += lengths[index] + 1;
  }
  return owners;
}

}  // namespace tdsim::policy
