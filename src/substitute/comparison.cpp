#include "tdsim/substitute/comparison.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "task.hpp"
#include "tdsim/checkpoint/replay_host.hpp"
#include "tdsim/job/dry_run.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::substitute {
namespace {

/// A variant is named by its file's stem, or by its path if the stem is not unique.
std::vector<Row> rows_for(const std::vector<std::filesystem::path>& files) {
  std::vector<Row> rows{{"original"}};
  for (const std::filesystem::path& file : files) {
    if (std::ranges::count(files, file) > 1) throw Error("--variant {} is given twice; give each once", file.string());
    const bool is_taken = file.stem() == rows.front().name ||
                          std::ranges::count(files, file.stem(), [](const auto& other) { return other.stem(); }) > 1;
    rows.push_back({is_taken ? file : file.stem(), file});
  }
  return rows;
}

/// Makes a request for each row and group, one group after another, and merges the responses into the rows.
class Dispatcher {
 public:
  Dispatcher(const ComparisonRequest& request, const Prepared& prepared, std::vector<Row>& rows)
      : job_(request.job),
        prepared_(prepared),
        rows_(rows),
        symbols_(prepared.site.symbolizer.symbols()),
        replay_host_(prepared.store, job::dry_run_environment(request.job), request.job.spec.command.arguments.front()),
        group_request_{request.job.spec.command_on_machine(), prepared.store.header().machine,
                       request.job.options.engine, request.overlap, prepared.site.region},
        has_failed_(rows.size()) {
    group_request_.command.revision = prepared.store.header().command.revision;
    group_request_.longest_visit = prepared.plan.longest_visit;
    for (const guest::Symbol& symbol : symbols_) {
      if (symbol.name == guest::SymbolTable::offset_table || symbol.name == "_rtld_global")
        group_request_.linker_data.push_back(symbol);
    }
    replay_host_.advance_to(1);
  }

  std::optional<std::string> next_request() {
    for (; next_index_ < rows_.size() * prepared_.plan.groups.size(); ++next_index_) {
      const size_t row = next_index_ % rows_.size();
      if (row == 0) load_group(next_index_ / rows_.size());
      if (has_failed_[row]) continue;
      group_request_.variant = row == 0 ? std::nullopt : std::optional(prepared_.variants[row - 1]);
      task_indices_.push_back(next_index_++);
      return to_bytes(group_request_);
    }
    return std::nullopt;
  }

  void on_response(size_t number, std::string bytes) {
    const GroupResponse& response = responses_[task_indices_[number]] = from_bytes<GroupResponse>(std::move(bytes));
    if (response.difference && response.difference->is_fatal) has_failed_[task_indices_[number] % rows_.size()] = true;
    const std::vector<Group>& groups = prepared_.plan.groups;
    const Group& group = groups[task_indices_[number] / rows_.size()];
    job_.monitor.on_progress({.measured = instructions_done_ += group.end - group.checkpoint});
  }

  /// Fills in the rows, and returns the instructions simulated in detail. A row's responses after its failure are
  /// ignored, since the timing of the ranks decides which of those exist.
  uint64_t merge_responses() {
    uint64_t detailed = 0;
    uint64_t earlier_visits = 0;
    for (const auto& [index, response] : responses_) {
      Row& row = rows_[index % rows_.size()];
      const size_t group = index / rows_.size();
      if (index % rows_.size() == 0 && group != 0) earlier_visits += prepared_.plan.groups[group - 1].visits;
      if (row.has_failed) continue;
      row.visits += response.visits;
      row.counters += response.counters;
      row.unchecked_visits += response.unchecked_visits;
      detailed += response.detailed_instructions;
      if (!response.difference || (row.difference && !response.difference->is_fatal)) continue;
      const std::string text = describe(*response.difference, earlier_visits);
      row.difference = row.difference ? *row.difference + "; " + text : text;
      row.has_failed = response.difference->is_fatal;
    }
    return detailed;
  }

 private:
  /// Group N starts from checkpoint N + 1, and its journal reaches to the next checkpoint.
  void load_group(size_t group) {
    group_request_.group = prepared_.plan.groups[group];
    group_request_.checkpoint = prepared_.store.read(group + 1);
    group_request_.journal.clear();
    replay_host_.advance_to(group + 2, [this](std::span<const std::byte> bytes, const auto& /*origin*/) {
      group_request_.journal.append(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    });
  }

  std::string describe(const Difference& difference, uint64_t earlier_visits) const {
    std::string text;
    if (difference.visit != 0) text = fmt::format("in visit {}, ", format_grouped(earlier_visits + difference.visit));
    if (!difference.address) return text + difference.text;
    const Address address = *difference.address;
    const auto symbol =
        std::ranges::find_if(symbols_, [address](const auto& one) { return one.has_size && one.holds(address); });
    const std::string name = symbol == symbols_.end()
                                 ? ""
                                 : fmt::format(" ({}+{})", guest::demangled(symbol->name), address - symbol->begin);
    return text + fmt::format("memory at {:#x}{} {}", address.value(), name, difference.text);
  }

  const job::Job& job_;
  const Prepared& prepared_;
  std::vector<Row>& rows_;
  std::vector<guest::Symbol> symbols_;
  checkpoint::ReplayHost replay_host_;
  GroupRequest group_request_;

  // A task's index is `group * rows + row`. The tasks of a row that has failed are skipped.
  size_t next_index_ = 0;
  std::vector<size_t> task_indices_;           ///< The index of each request, by its number in the queue.
  std::map<size_t, GroupResponse> responses_;  ///< By index.
  std::vector<bool> has_failed_;
  uint64_t instructions_done_ = 0;
};

}  // namespace

Comparison compare(const ComparisonRequest& request, const cluster::QueueRunner& run_tasks) {
  std::vector<Row> rows = rows_for(request.variants);
  std::vector<Variant> variants;
  variants.reserve(request.variants.size());
  for (const std::filesystem::path& file : request.variants)
    variants.emplace_back(file, request.region, request.compiler.for_machine(request.job.spec.machine),
                          request.job.scratch_directory);
  const Prepared prepared = prepare(request, variants);

  Dispatcher dispatcher(request, prepared, rows);
  cluster::TaskUsage usage =
      run_tasks({std::string(task_name), run_task, std::bind_front(&Dispatcher::next_request, &dispatcher),
                 std::bind_front(&Dispatcher::on_response, &dispatcher)});
  const uint64_t detailed = dispatcher.merge_responses();
  if (const Row& original = rows.front(); original.has_failed) {
    throw Error("the original does not run as it did when the store was made: {}; remove '{}' and try again",
                original.difference.value_or(""), prepared.store.directory().string());
  }
  return {std::move(rows),        prepared.plan.length.value(), detailed,        prepared.store.directory(),
          prepared.store.count(), prepared.is_reused,           std::move(usage)};
}

}  // namespace tdsim::substitute
