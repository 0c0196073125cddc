#include "order.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "tdsim/support/plain_archive.hpp"

namespace tdsim::substitute {
namespace {

guest::Command restoring(const Order& order, const guest::Patch& patch) {
  guest::Command command = order.command;
  command.restores = true;
  command.patch = patch;
  command.patch.position = std::max(patch.position, order.group.checkpoint);
  return command;
}

}  // namespace

Understudy::Understudy(const Order& order, const guest::Patch& patch, const std::function<void()>& tend)
    : order_(order), tend_(tend), process_(restoring(order, patch), *this, guest::Rewindable::yes) {}

void Understudy::run(logical::FastGears& gears, InstructionCount end, logical::Warmer* warmer) {
  constexpr uint64_t stride = 1 << 22;
  while (process_.position() < end && !process_.has_ended()) {
    const InstructionCount pause(align_down(process_.position().value(), stride) + stride);
    warmer != nullptr ? gears.run_logical(std::min(end, pause), *warmer) : gears.run_functional(std::min(end, pause));
    if (process_.position() == pause) tend_();
    if (!gears.interpreter().is_running()) return;
  }
}

void Understudy::begin_trial() {
  trial_reader_ = read_journal();
  output_.clear();
  process_.begin_trial();
}

void Understudy::end_trial() {
  process_.end_trial();
  trial_reader_.reset();
}

guest::Answer Understudy::perform(const guest::Request& request, guest::Bookmark& bookmark) {
  constexpr size_t most_output = size_t{256} << 20;
  if (request.service == guest::Service::restore) return order_.checkpoint.snapshot.answer(request);
  if (request.service == guest::Service::name_place) return {};
  if (request.service == guest::Service::write && trial_reader_ && !request.data.empty()) {
    std::string& output = output_[request.numbers[0]];
    if (output.size() < most_output)
      output.append(reinterpret_cast<const char*>(request.data.data()), request.data.size());
  }
  return (trial_reader_ ? trial_reader_ : reader_)->perform(request, bookmark);
}

std::unique_ptr<guest::Host> Understudy::read_journal() const {
  const auto read = [&journal = order_.journal](uint64_t offset, std::span<std::byte> bytes) {
    journal.copy(reinterpret_cast<char*>(bytes.data()), bytes.size(), offset);
  };
  return std::make_unique<guest::LenientJournalReader>(read, order_.journal.size());
}

void Findings::fail(const std::string& fate) {
  if (difference) difference->text += ", and then " + fate;
  if (!difference) difference = {.text = fate};
  difference->is_fatal = true;
}

std::string run_chore(std::string order, const std::function<void()>& tend) {
  const auto plain = from_bytes<Order>(std::move(order));
  Findings findings;
  try {
    if (plain.variant) check(plain, tend, findings);
    if (!findings.difference || !findings.difference->is_fatal) measure(plain, tend, findings);
  } catch (const Understudy::Strayed&) {
    findings.fail("the program makes a system call that it does not under the original");
  }
  return to_bytes(findings);
}

}  // namespace tdsim::substitute
