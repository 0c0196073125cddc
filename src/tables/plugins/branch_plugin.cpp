#include "tdsim/tables/branch_plugin.hpp"

#include <algorithm>
#include <stdexcept>

namespace tdsim::tables {
namespace {

constexpr size_t branch_header_words = 2;

size_t words_for(size_t bytes) { return align_up(bytes, sizeof(uint64_t)) / sizeof(uint64_t); }

size_t words_of_branch_table(const PluginInstance& instance) {
  const plugin::binary::BranchCalls& calls = instance.entry().branches;
  return branch_header_words + instance.words_in_table() + 2 * words_for(calls.history_size) +
         (machine::max_window + 1) * (2 + words_for(calls.prediction_size));
}

unsigned kinds_predicted_by(plugin::binary::Kind kind, bool has_return_stack) {
  const auto bit = [](plugin::BranchKind one) { return 1U << static_cast<int>(one); };
  using enum plugin::BranchKind;
  if (kind == plugin::binary::Kind::direction) return bit(conditional);
  if (kind == plugin::binary::Kind::btb) return ~0U;
  return bit(indirect_jump) | bit(indirect_call) | (has_return_stack ? 0 : bit(function_return));
}

/// No instruction lies at an odd address, and a request has no room for a wider one.
Response as_response(uint64_t prediction, const PluginInstance& instance) {
  return instance.entry().kind == plugin::binary::Kind::direction ? prediction : prediction & (low_bits(48) - 1);
}

}  // namespace

BranchPlugin::BranchPlugin(std::shared_ptr<PluginInstance> instance, bool has_return_stack)
    : Table(1, words_of_branch_table(*instance)),
      predicted_kinds_(kinds_predicted_by(instance->entry().kind, has_return_stack)),
      history_words_(words_for(instance->entry().branches.history_size)),
      record_words_(2 + words_for(instance->entry().branches.prediction_size)),
      in_flight_(state()[0]),
      is_history_stale_(state()[1]),
      committed_(&state()[branch_header_words + instance->words_in_table()]),
      speculative_(committed_ + history_words_),
      records_(speculative_ + history_words_) {
  group = Group::branches;
  plugin = std::move(instance);
  follows_correct_path = plugin->entry().branches.changes_only_at_commit;
  plugin->move_into(&state()[branch_header_words]);
  if (history_words_ != 0) plugin->call([this](void*) { plugin->entry().branches.make_history(committed_); });
  is_history_stale_ = 1;
}

Response BranchPlugin::ask(Request request) {
  const plugin::binary::BranchCalls& calls = plugin->entry().branches;
  const plugin::Branch branch = branch_in(request.key);
  const plugin::Outcome outcome = outcome_in(request.key, request.value);
  const size_t older = branch.pc.value();
  switch (static_cast<Operation>(request.key & 7)) {
    case Operation::predict:
      return as_response(plugin->call(calls.predict, branch, speculative_history(), record(in_flight_) + 2), *plugin);
    case Operation::fetch:
      if (history_words_ != 0) plugin->call(calls.update_history, speculative_history(), branch, outcome);
      record(in_flight_)[0] = request.key;
      record(in_flight_++)[1] = request.value;
      break;
    case Operation::execute: plugin->call(calls.execute, branch_in(*record(older)), outcome, record(older) + 2); break;
    case Operation::recover:
      squash_down_to(older + 1);
      record(older)[0] = (record(older)[0] & ~taken_bit) | (request.key & taken_bit);
      record(older)[1] = request.value;
      break;
    case Operation::squash_youngest: squash_down_to(in_flight_ - 1); break;
    case Operation::squash_all: squash_down_to(0); break;
    case Operation::commit: commit(branch.pc); break;
  }
  return 0;
}

void BranchPlugin::run_all(std::span<const uint64_t> words, std::span<Response> predictions) {
  squash_down_to(0);
  plugin->call(plugin->entry().branches.run_all, committed_,
               plugin::Batch{words.data(), words.size() / 2, predicted_kinds_, predictions.data()});
  if (plugin->entry().kind == plugin::binary::Kind::direction) return;
  for (Response& prediction : predictions) prediction = as_response(prediction, *plugin);
}

uint64_t* BranchPlugin::speculative_history() {
  if (std::exchange(is_history_stale_, 0) == 0 || history_words_ == 0) return speculative_;
  std::copy_n(committed_, history_words_, speculative_);
  for (const uint64_t* next = records_; next != record(in_flight_); next += record_words_)
    plugin->call(plugin->entry().branches.update_history, speculative_, branch_in(next[0]),
                 outcome_in(next[0], next[1]));
  return speculative_;
}

void BranchPlugin::squash_down_to(size_t count) {
  const auto squash = plugin->entry().branches.squash;
  is_history_stale_ = 1;
  while (in_flight_ > count) {
    uint64_t* const youngest = record(--in_flight_);
    if (squash != nullptr && predicts(branch_in(*youngest))) plugin->call(squash, branch_in(*youngest), youngest + 2);
    std::fill_n(youngest, record_words_, 0);
  }
}

void BranchPlugin::commit(Address pc) {
  const plugin::binary::BranchCalls& calls = plugin->entry().branches;
  const plugin::Branch branch = branch_in(records_[0]);
  const plugin::Outcome outcome = outcome_in(records_[0], records_[1]);
  if (in_flight_ == 0 || branch.pc != pc) throw std::logic_error("a branch has committed that was not the oldest");
  if (predicts(branch)) plugin->call(calls.train, branch, outcome, committed_, records_ + 2);
  if (history_words_ != 0) plugin->call(calls.update_history, committed_, branch, outcome);
  // The record after the youngest is all zeros, and takes its place.
  std::copy(record(1), record(in_flight_ + 1), records_);
  --in_flight_;
}

}  // namespace tdsim::tables
