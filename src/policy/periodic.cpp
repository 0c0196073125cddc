// Short windows all along the run, with the tables kept warm in between, as in SMARTS.
#include <algorithm>
#include <cmath>

#include "sampling.hpp"
#include "windows/strata.hpp"

namespace tdsim::policy {
namespace {

constexpr double periodic_error = 0.01;
/// For the usual error. Warming takes several times as long as this, and a second round would need it again.
constexpr double first_share = 0.01;
constexpr double first_windows = 200;
/// A longer run needs no more windows, so beyond this its share falls with the root of its length.
constexpr double long_run = 1e9;

class Periodic final : public Sampling {
 public:
  using Sampling::Sampling;

  timediv::Estimate estimate(timediv::Sampler& sampler) override {
    Study study(sampler, options(), Study::Warming::continuous);
    const uint64_t length = options().interval.value_or(study.short_unit(study.has_threads()));
    const Units units(sampler.course().measured, length);

    const double error = options().error.value_or(periodic_error);
    const auto window = static_cast<double>(length + study.overlap(study.has_threads()));
    const auto run = static_cast<double>(sampler.course().instructions());
    const double share = first_share * std::min(1.0, std::sqrt(long_run / run));
    const double usual = std::max(share * run / window, std::min(first_windows, 0.1 * run / window));
    const auto first =
        static_cast<uint64_t>(std::max(30.0, usual * std::min(1.0, std::pow(periodic_error / error, 2))));

    Strata strata(sampler, study, length, first, error, options().seed);
    timediv::Estimate result = study.refine(error, std::bind_front(&Strata::draw, &strata));
    std::vector<Interval> spans = result.counters ? study.latest_spans() : std::vector<Interval>();
    std::ranges::sort(spans, {}, &Interval::begin);
    for (const Interval& span : spans)
      result.charted.push_back({(span.begin - sampler.job().begin) / length, study.cpi_of(span), 0, true});
    result.height_name = "CPI";
    result.unit_name = "intervals";
    result.units = units.size();
    result.unit_length = length;
    return result;
  }
};

}  // namespace

std::unique_ptr<timediv::Policy> make_periodic(const Options& options) { return std::make_unique<Periodic>(options); }

}  // namespace tdsim::policy
