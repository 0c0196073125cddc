// What the sampling policies share, and the list of them.
#pragma once

#include <memory>
#include <string>
#include <utility>

#include "tdsim/support/error.hpp"
#include "whole_run.hpp"

namespace tdsim::policy {

/// If it finds too little to sample, it goes on as `exact` does.
class Sampling : public WholeRun {
 public:
  explicit Sampling(Options options) : WholeRun(machine::Detail::detailed, {}), options_(std::move(options)) {}

  bool samples() const override { return true; }

 protected:
  const Options& options() const { return options_; }

 private:
  Options options_;
};

/// Asks for all of the run to be simulated.
inline timediv::Estimate without_sampling(const std::string& reason) {
  return {.notes = {reason + ", so all of it was simulated in detail"}};
}

/// The name for a note that depends on these bytes.
std::string note_for(std::string_view kind, std::string_view bytes);

std::unique_ptr<timediv::Policy> make_periodic(const Options& options);
std::unique_ptr<timediv::Policy> make_simpoint(const Options& options);
std::unique_ptr<timediv::Policy> make_loop(const Options& options);
std::unique_ptr<timediv::Policy> make_task(const Options& options);

/// The first byte of an order says which of these takes the rest.
enum class Errand : char { windows, legs };
std::string measure_windows(timediv::Replay& replay, std::string order);
std::string pace_legs(timediv::Replay& replay, std::string order);

}  // namespace tdsim::policy
