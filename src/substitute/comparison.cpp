#include "tdsim/substitute/comparison.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "order.hpp"
#include "tdsim/checkpoint/past.hpp"
#include "tdsim/checkpoint/rehearsal.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::substitute {
namespace {

/// A variant goes by its file's stem, unless another has that too.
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

/// Hands out each row's order for one group before any for the next, and puts the findings together.
class Foreman {
 public:
  Foreman(const Request& request, const Prepared& prepared, std::vector<Row>& rows)
      : job_(request.job),
        prepared_(prepared),
        rows_(rows),
        symbols_(prepared.site.atlas.symbols()),
        past_(prepared.store, checkpoint::rehearsal_of(request.job), request.job.command.arguments.front()),
        order_{request.job.command, prepared.store.heading().machine, request.job.method.engine, request.overlap,
               prepared.site.region},
        has_failed_(rows.size()) {
    order_.command.revision = prepared.store.heading().command.revision;
    order_.longest_visit = prepared.plan.longest_visit;
    for (const guest::Symbol& symbol : symbols_) {
      if (symbol.name == guest::SymbolTable::offset_table || symbol.name == "_rtld_global")
        order_.linker_data.push_back(symbol);
    }
    past_.catch_up(1);
  }

  std::optional<std::string> next_order() {
    for (; next_ < rows_.size() * prepared_.plan.groups.size(); ++next_) {
      const size_t row = next_ % rows_.size();
      if (row == 0) load_group(next_ / rows_.size());
      if (has_failed_[row]) continue;
      order_.variant = row == 0 ? std::nullopt : std::optional(prepared_.variants[row - 1]);
      given_.push_back(next_++);
      return to_bytes(order_);
    }
    return std::nullopt;
  }

  void take(size_t number, std::string bytes) {
    const Findings& findings = found_[given_[number]] = from_bytes<Findings>(std::move(bytes));
    if (findings.difference && findings.difference->is_fatal) has_failed_[given_[number] % rows_.size()] = true;
    const std::vector<Group>& groups = prepared_.plan.groups;
    const Group& group = groups[given_[number] / rows_.size()];
    job_.on_progress({.measured = done_ += group.end - group.checkpoint});
  }

  /// What came after a row's failure depends on the ranks, and is left out. Returns what was simulated in detail.
  uint64_t conclude() {
    uint64_t detailed = 0;
    uint64_t earlier_visits = 0;
    for (const auto& [index, findings] : found_) {
      Row& row = rows_[index % rows_.size()];
      const size_t group = index / rows_.size();
      if (index % rows_.size() == 0 && group != 0) earlier_visits += prepared_.plan.groups[group - 1].visits;
      if (row.has_failed) continue;
      row.visits += findings.visits;
      row.counters += findings.counters;
      row.unchecked_visits += findings.unchecked_visits;
      detailed += findings.detailed_instructions;
      if (!findings.difference || (row.difference && !findings.difference->is_fatal)) continue;
      const std::string text = describe(*findings.difference, earlier_visits);
      row.difference = row.difference ? *row.difference + "; " + text : text;
      row.has_failed = findings.difference->is_fatal;
    }
    return detailed;
  }

 private:
  void load_group(size_t group) {
    order_.group = prepared_.plan.groups[group];
    order_.checkpoint = prepared_.store.read(group + 1);
    order_.journal.clear();
    past_.catch_up(group + 2, [this](std::span<const std::byte> bytes, const auto& /*origin*/) {
      order_.journal.append(reinterpret_cast<const char*>(bytes.data()), bytes.size());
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

  const timediv::Job& job_;
  const Prepared& prepared_;
  std::vector<Row>& rows_;
  std::vector<guest::Symbol> symbols_;
  checkpoint::Past past_;
  Order order_;

  // An index counts through the rows of each group.
  size_t next_ = 0;
  std::vector<size_t> given_;
  std::map<size_t, Findings> found_;
  std::vector<bool> has_failed_;
  uint64_t done_ = 0;
};

}  // namespace

Comparison compare(const Request& request, const std::function<timediv::Harvest(const timediv::Chores&)>& farm_out) {
  std::vector<Row> rows = rows_for(request.variants);
  std::vector<Variant> variants;
  variants.reserve(request.variants.size());
  for (const std::filesystem::path& file : request.variants)
    variants.emplace_back(file, request.region, request.compiler, request.job.scratch_directory);
  const Prepared prepared = prepare(request, variants);

  Foreman foreman(request, prepared, rows);
  timediv::Harvest harvest = farm_out({std::string(trade), run_chore, std::bind_front(&Foreman::next_order, &foreman),
                                       std::bind_front(&Foreman::take, &foreman)});
  const uint64_t detailed = foreman.conclude();
  if (const Row& original = rows.front(); original.has_failed) {
    throw Error("the original does not run as it did when the store was made: {}; remove '{}' and try again",
                original.difference.value_or(""), prepared.store.directory().string());
  }
  return {std::move(rows),        prepared.plan.length.value(), detailed,          prepared.store.directory(),
          prepared.store.count(), prepared.is_reused,           std::move(harvest)};
}

}  // namespace tdsim::substitute
