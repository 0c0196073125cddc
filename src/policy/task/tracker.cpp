#include "task/tracker.hpp"

#include <algorithm>
#include <optional>
#include <string_view>

namespace tdsim::policy {
namespace {

std::optional<Landmark> landmark_named(std::string_view name) {
  name = name.substr(0, name.find('@'));
  if (name == "GOMP_task" || name == "GOMP_taskloop" || name == "GOMP_taskloop_ull") return Landmark::task_entry;
  if (name.find('.') != std::string_view::npos || name.starts_with("GOMP_PLUGIN")) return std::nullopt;
  if (name.starts_with("GOMP_parallel") && name != "GOMP_parallel_end") return Landmark::region_entry;
  const bool is_lock = name.starts_with("omp_") && name.find("_lock") != std::string_view::npos;
  return name.starts_with("GOMP_") || is_lock ? std::optional(Landmark::entry) : std::nullopt;
}

}  // namespace

Landmarks find_landmarks(const timediv::Sampler& sampler) {
  Landmarks landmarks;
  for (const guest::Symbol& symbol : sampler.course().atlas.symbols()) {
    if (const std::optional<Landmark> landmark = symbol.is_code ? landmark_named(symbol.name) : std::nullopt)
      landmarks.emplace_back(symbol.begin, *landmark);
  }
  if (sampler.has_regions()) return landmarks;
  for (const auto& [address, marker] : sampler.course().markers) {
    if (marker == guest::Marker::work_begin) landmarks.emplace_back(address + 4, Landmark::marked_begin);
    if (marker == guest::Marker::work_end) landmarks.emplace_back(address, Landmark::marked_end);
  }
  return landmarks;
}

Tracker::Tracker(const Landmarks& landmarks) {
  for (const auto& [address, landmark] : landmarks) {
    places.add(address);
    knowledge_.landmarks[address.value()] = landmark;
    knowledge_.has_markers |= landmark == Landmark::marked_begin;
  }
}

void Tracker::copy(const Tracker& other) {
  places = other.places;
  knowledge_ = other.knowledge_;
}

/// A thread that first shows while another is inside the runtime is one of its own.
Tracker::Thread& Tracker::thread_of(const isa::Hart& hart) {
  const auto [entry, is_new] = knowledge_.threads.try_emplace(hart.registers[isa::tp]);
  const auto has_called_runtime = [](const auto& other) {
    return std::ranges::count(other.second.frames, Frame::Kind::runtime, &Frame::kind) != 0;
  };
  if (is_new && std::ranges::any_of(knowledge_.threads, has_called_runtime)) entry->second.frames.emplace_back();
  return entry->second;
}

Tracker::Pursuit Tracker::pursuit_of(const isa::Hart& hart) {
  const Thread& thread = thread_of(hart);
  const bool is_in_runtime = thread.is_in(Frame::Kind::runtime);
  return {is_in_runtime, !is_in_runtime && !(knowledge_.has_markers && thread.frames.empty()), thread.type};
}

bool Tracker::note_arrival(const isa::Hart& hart) {
  Thread& thread = thread_of(hart);
  const uint64_t stack = hart.registers[isa::sp];
  // A call in the tail returns for its caller too, and a longjmp for all that it passes.
  const auto is_over = [&](const Frame& frame) {
    return frame.stack < stack || (frame.stack == stack && frame.returns_to == hart.pc);
  };
  bool has_changed = false;
  for (; !thread.frames.empty() && is_over(thread.frames.back()); has_changed = true) thread.frames.pop_back();
  if (has_changed) thread.type = hart.pc.value();

  const auto landmark = knowledge_.landmarks.find(hart.pc.value());
  return (landmark != knowledge_.landmarks.end() && pass(landmark->second, thread, hart)) || has_changed;
}

void Tracker::call(Thread& thread, const isa::Hart& hart, Frame::Kind kind) {
  thread.frames.push_back({Address(hart.registers[isa::ra]), hart.registers[isa::sp], kind});
  places.add(thread.frames.back().returns_to);
  thread.type = hart.pc.value();
}

bool Tracker::pass(Landmark landmark, Thread& thread, const isa::Hart& hart) {
  using enum Landmark;
  const uint64_t argument = hart.registers[isa::a0];
  const bool is_in_runtime = thread.is_in(Frame::Kind::runtime);
  switch (landmark) {
    case region_entry:
    case task_entry:
      knowledge_.landmarks[argument] = landmark == task_entry ? task : region;
      places.add(Address(argument));
      [[fallthrough]];
    case entry:
      if (!is_in_runtime) call(thread, hart, Frame::Kind::runtime);
      return !is_in_runtime;
    case region:
    case task:
      if (is_in_runtime) call(thread, hart, Frame::Kind::body);
      knowledge_.tasks_begun += is_in_runtime && landmark == task ? 1 : 0;
      return is_in_runtime;
    case marked_begin:
      thread.frames.push_back({.kind = Frame::Kind::marked});
      thread.type = argument << 1 | 1;  // No address is odd.
      ++knowledge_.tasks_begun;
      return true;
    case marked_end:
      if (thread.is_in(Frame::Kind::marked)) thread.frames.pop_back();
      thread.type = hart.pc.value();
      return true;
  }
  return false;
}

}  // namespace tdsim::policy
