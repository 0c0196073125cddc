#include "host/descriptors.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::guest {

std::shared_ptr<OpenFile> Descriptors::find(int64_t descriptor) const {
  const auto index = static_cast<size_t>(descriptor);
  if (index < entries_.size()) return entries_[index].file;
  return pins_.contains(descriptor) ? pins_.at(descriptor).entry.file : nullptr;
}

Descriptors::Entry& Descriptors::entry(int64_t descriptor) {
  if (!find(descriptor)) throw Failure{EBADF};
  return pins_.contains(descriptor) ? pins_[descriptor].entry : entries_[static_cast<size_t>(descriptor)];
}

std::shared_ptr<OpenFile> Descriptors::at(int64_t descriptor) {
  std::shared_ptr<OpenFile> file = entry(descriptor).file;
  if ((file->flags() & abi::open_path) != 0) throw Failure{EBADF};
  return file;
}

int64_t Descriptors::next_free(int64_t least) const {
  if (least < 0 || (least > 0 && least >= limit_)) throw Failure{EINVAL};
  int64_t descriptor = std::max(least, lowest_free_);
  while (find(descriptor)) ++descriptor;
  if (descriptor >= limit_) throw Failure{EMFILE};
  return descriptor;
}

int64_t Descriptors::add(std::shared_ptr<OpenFile> file, int64_t flags, int64_t least) {
  const int64_t descriptor = next_free(least);
  if (least <= lowest_free_) lowest_free_ = descriptor + 1;
  const auto index = static_cast<size_t>(descriptor);
  entries_.resize(std::max(entries_.size(), index + 1));
  entries_[index] = {std::move(file), (flags & abi::open_close_on_exec) != 0};
  return descriptor;
}

int64_t Descriptors::duplicate(int64_t descriptor, int64_t copy, int64_t flags) {
  if (copy == descriptor || (flags & ~abi::open_close_on_exec) != 0) throw Failure{EINVAL};
  if (copy < 0 || copy >= limit_) throw Failure{EBADF};
  std::shared_ptr<OpenFile> file = entry(descriptor).file;
  if (find(copy)) close(copy);
  return add(std::move(file), flags, copy);
}

void Descriptors::close(int64_t descriptor) {
  if (pins_.erase(descriptor) != 0) return;
  std::exchange(entry(descriptor), {}).file->note_close();
  lowest_free_ = std::min(lowest_free_, descriptor);
}

void Descriptors::close_range(int64_t first, int64_t last, bool only_on_exec) {
  for (int64_t descriptor = first; descriptor <= last && descriptor < std::ssize(entries_); ++descriptor) {
    if (!find(descriptor)) continue;
    entry(descriptor).closes_on_exec = true;
    if (!only_on_exec) close(descriptor);
  }
}

int64_t Descriptors::pin(int64_t descriptor) {
  const std::shared_ptr<OpenFile> file = at(descriptor);
  Pin& pin = pins_[next_pin_];
  pin.entry.file = file;
  pin.wakeups = file->wakeups();
  return next_pin_++;
}

std::vector<int64_t> Descriptors::find_stirred() {
  std::vector<int64_t> stirred;
  for (auto& [number, pin] : pins_) {
    const uint64_t wakeups = pin.entry.file->wakeups();
    if (std::exchange(pin.wakeups, wakeups) != wakeups) stirred.push_back(number);
  }
  return stirred;
}

uint64_t Descriptors::next_alarm() const {
  uint64_t alarm = abi::no_time;
  for (const Entry& entry : entries_) alarm = std::min(alarm, entry.file ? entry.file->alarm() : alarm);
  for (const auto& [number, pin] : pins_) alarm = std::min(alarm, pin.entry.file->alarm());
  return alarm;
}

void Descriptors::close_on_exec() {
  pins_.clear();
  for (int64_t descriptor = 0; descriptor < std::ssize(entries_); ++descriptor) {
    if (find(descriptor) && entry(descriptor).closes_on_exec) close(descriptor);
  }
}

}  // namespace tdsim::guest
