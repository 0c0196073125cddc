#include "tdsim/trace/selecting.hpp"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "access_matrix.hpp"
#include "choice.hpp"
#include "excerpts.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::trace {
namespace {

/// With fewer, all of the trace is kept.
constexpr size_t fewest_representatives = 8;
constexpr size_t most_sub_traces = 1'000'000;
constexpr uint64_t shortest_sub_trace = 1024;
/// Past that, sub-traces whose length is free are joined in pairs.
constexpr size_t enough_sub_traces = 1 << 16;
constexpr uint64_t papers_length = 10'000;
constexpr size_t papers_columns = 10;

struct SubTraces {
  uint64_t length = 0;
  std::vector<Reuse> reuse;
  /// Only for the paper's method.
  statistics::Points vectors{2 * papers_columns};

  void join_pairs() {
    for (size_t index = 0; index < reuse.size(); ++index)
      index % 2 == 0 ? reuse[index / 2] = reuse[index] : reuse[index / 2] += reuse[index];
    reuse.resize((reuse.size() + 1) / 2);
    length *= 2;
  }

  void begin_another() {
    if (reuse.size() == most_sub_traces)
      throw Error("the trace has more than {} sub-traces of {}; give a larger --interval",
                  format_grouped(most_sub_traces), format_grouped(length));
    reuse.emplace_back();
  }

  std::vector<uint64_t> starts() const {
    std::vector<uint64_t> all{0};
    for (const Reuse& one : reuse) all.push_back(all.back() + one.counts[Reuse::records]);
    return all;
  }

  std::vector<double> totals() const {
    std::vector<double> sums(Reuse::features);
    for (const Reuse& one : reuse) std::ranges::transform(sums, one.counts, sums.begin(), std::plus());
    return sums;
  }
};

/// Gives the next batch, or null at the end.
using Feed = std::function<const Batch*()>;

SubTraces cut_by_records(const Feed& feed, std::optional<uint64_t> length) {
  SubTraces found{length.value_or(shortest_sub_trace), {Reuse()}};
  ReuseMeter meter;
  while (const Batch* batch = feed()) {
    for (size_t begin = 0; begin < batch->size();) {
      if (found.reuse.back().counts[Reuse::records] == found.length) {
        if (!length && found.reuse.size() == enough_sub_traces) found.join_pairs();
        found.begin_another();
      }
      const size_t end = std::min(batch->size(), begin + found.length - found.reuse.back().counts[Reuse::records]);
      meter.measure(*batch, std::exchange(begin, end), end, found.reuse.back());
    }
  }
  return found;
}

/// The paper has a matrix for fetches, and one for data. Their vectors are put end to end.
SubTraces cut_by_time(const Feed& feed, uint64_t length) {
  SubTraces found{length / papers_columns * papers_columns};
  ReuseMeter meter;
  std::vector matrices(2, AccessMatrix(papers_columns, found.length / papers_columns));
  const auto conclude = [&] {
    for (AccessMatrix& matrix : matrices) found.vectors.add(matrix.take_vector());
  };
  uint64_t records = 0;
  uint64_t current = 0;
  while (const Batch* batch = feed()) {
    for (size_t index = 0; index < batch->size(); ++index, ++records) {
      const uint64_t time = batch->times.empty() ? records : batch->times[index].value();
      if (std::exchange(current, time / found.length) != time / found.length || records == 0) {
        if (records != 0) conclude();
        found.begin_another();
      }
      meter.measure(*batch, index, index + 1, found.reuse.back());
      matrices[batch->kinds[index] == Kind::fetch ? 0 : 1].add(time % found.length, batch->addresses[index]);
    }
  }
  conclude();
  return found;
}

/// How many lines so many records use. Each further one takes as long as it does to come to a distance that long.
double footprint_of(double records, const std::vector<double>& totals) {
  double sum = 0;
  for (const Reuse::Stream stream : {Reuse::Stream::short_fetches, Reuse::Stream::short_data}) {
    const auto first = totals.begin() + static_cast<ptrdiff_t>(Reuse::feature_of(stream, 0));
    double lines = 0;
    double left = records;
    for (size_t bin = 1; bin < Reuse::bins; ++bin) {
      const double rate =
          std::accumulate(first + static_cast<ptrdiff_t>(bin), first + Reuse::bins, 1e-9) / totals[Reuse::records];
      const double more = std::min(left * rate, Reuse::distance_in(bin) - lines);
      lines += more;
      left -= more / rate;
    }
    sum += lines;
  }
  return sum;
}

class Selector {
 public:
  Selector(const std::string& trace, const SelectOptions& options) : options_(options), path_(trace) {
    const std::unique_ptr<Reader> reader = Reader::open(trace);
    if (reader->selection() != nullptr) throw Error("{} is a selection already; give a trace", trace);
    std::optional<Writer> copy;
    if (std::error_code error; reader->format() != "tdsim" || !std::filesystem::is_regular_file(trace, error))
      copy.emplace(path_ = copy_ = options.scratch_directory / "trace-copy", Format::tdsim);
    Batch batch;
    const Feed feed = [&] {
      if (copy && batch.size() != 0) copy->write(batch);
      return reader->read(batch) ? &batch : nullptr;
    };
    found_ = options.method == "paper" ? cut_by_time(feed, options.length.value_or(papers_length))
                                       : cut_by_records(feed, options.length);
    if (copy) copy->finish();
    totals_ = found_.totals();
    selection_ = {trace, options.method, found_.starts().back(), static_cast<uint64_t>(totals_[Reuse::fetches])};
    selection_.smallest_line = options.smallest_line;
    selection_.largest_cache = options.largest_cache;
  }

  Selector(const Selector&) = delete;
  Selector& operator=(const Selector&) = delete;
  ~Selector() {
    if (!copy_.empty()) unlink(copy_.c_str());
  }

  Selected run(const std::filesystem::path& path) {
    const bool is_length_free = !options_.length && options_.method != "paper";
    while (is_length_free && found_.reuse.size() > 1 && are_too_short()) found_.join_pairs();
    const bool is_count_given = options_.clusters && options_.method == "paper";
    for (size_t count = is_count_given ? *options_.clusters : affordable();;) {
      const bool keeps_all = count < fewest_representatives && !is_count_given;
      choose(keeps_all ? std::nullopt : std::optional(count));
      Writer writer(path, selection_);
      write_excerpts(*Reader::open(path_), selection_, found_.starts(), writer);
      const double excess = static_cast<double>(writer.records()) / budget();
      if (excess <= 1 || keeps_all || is_count_given) return {selection_, writer.finish()};
      count = static_cast<size_t>(static_cast<double>(std::min(count, selection_.representatives.size())) * 0.97 /
                                  std::pow(excess, 1.5));
    }
  }

 private:
  double budget() const { return options_.share * totals_[Reuse::records]; }

  /// Of each of so many representatives. Some lines are both written and read.
  double warm_up_of(size_t count) const {
    const double footprint =
        footprint_of(totals_[Reuse::records] / static_cast<double>(std::max<size_t>(count, 1)), totals_);
    return std::min(1.1 * footprint * 32 / static_cast<double>(std::min<uint64_t>(options_.smallest_line, 32)),
                    static_cast<double>(longest_warm_up(options_.smallest_line, options_.largest_cache)));
  }

  /// Each representative starts from a lower level that is not quite true, so there should be no more than are needed.
  bool are_too_short() const {
    constexpr uint64_t long_enough = 8192;
    constexpr size_t plenty = 500;
    const size_t count = affordable();
    return static_cast<double>(found_.length) < warm_up_of(count) / 2 ||
           (found_.length < long_enough && count > plenty);
  }

  size_t affordable() const {
    const double length = totals_[Reuse::records] / static_cast<double>(found_.reuse.size());
    size_t count = found_.reuse.size();
    while (count != 0 && static_cast<double>(count) * (length + warm_up_of(count)) > 0.97 * budget())
      count = count * 99 / 100;
    return count;
  }

  /// So many, or all.
  void choose(std::optional<size_t> count) {
    constexpr size_t most_clusters = 128;
    const size_t all = found_.reuse.size();
    statistics::Clustering clustering{std::vector<uint32_t>(all), 1};
    if (!count || options_.method == "random") {
      selection_.representatives = draw_at_random(all, count.value_or(all), options_.seed);
    } else if (options_.method == "paper") {
      clustering = statistics::k_means(found_.vectors, *count, options_.seed);
      selection_.representatives = take_centres(found_.vectors, clustering);
    } else {
      const statistics::Points points = points_of(found_.reuse);
      const size_t clusters = options_.clusters.value_or(std::min(*count / 6, most_clusters));
      clustering = statistics::k_means(points, std::min(clusters, *count / 2), options_.seed);
      selection_.representatives = sample_clusters(points, clustering, *count, options_.seed);
    }
    describe(clustering);
  }

  /// Only the default method makes use of reuse distances afterwards.
  void describe(const statistics::Clustering& clustering) {
    constexpr uint64_t long_ago = 512;
    const ptrdiff_t features = options_.method == method_names.front() ? Reuse::features : 1;
    selection_.length = found_.length;
    selection_.clusters = clustering.count;
    selection_.features.assign(totals_.begin(), totals_.begin() + features);
    for (Selection::Representative& one : selection_.representatives)
      one.features.assign(found_.reuse[one.sub_trace].counts.begin(),
                          found_.reuse[one.sub_trace].counts.begin() + features);
    selection_.sub_traces.clear();
    for (const Reuse& reuse : found_.reuse) {
      const uint64_t novel = reuse.uses_from(Reuse::Stream::short_fetches, long_ago) +
                             reuse.uses_from(Reuse::Stream::short_data, long_ago);
      selection_.sub_traces.push_back({clustering.labels[selection_.sub_traces.size()],
                                       static_cast<float>(novel) / static_cast<float>(reuse.counts[Reuse::records])});
    }
  }

  const SelectOptions& options_;
  std::string path_;  ///< Of what can be read again.
  std::string copy_;
  SubTraces found_;
  std::vector<double> totals_;
  Selection selection_;
};

}  // namespace

Selected select(const std::string& trace, const std::filesystem::path& path, const SelectOptions& options) {
  if (std::error_code error; std::filesystem::equivalent(trace, path, error))
    throw Error("--to names the trace itself; give the selection another file");
  if (std::error_code error; std::filesystem::exists(path, error) && !std::filesystem::is_regular_file(path, error))
    throw Error("--to {} is no file, and a selection may be written more than once; give a file", path.string());
  // It is better to learn now that it cannot be written.
  if (!std::filesystem::is_symlink(path)) Writer(path, Format::tdsim).records();
  return Selector(trace, options).run(path);
}

}  // namespace tdsim::trace
