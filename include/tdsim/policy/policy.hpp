// A policy says which stretches of a run are simulated in detail, and adds up what they count. The engine does the
// rest.
//
// docs/extending.md shows how to write one, and examples/random_sampling is one in full.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/policy/engine.hpp"
#include "tdsim/support/options.hpp"

namespace tdsim::policy {

/// Its constructor must be cheap and take nothing, since tdsim makes one of each policy to learn their options.
class Policy {
 public:
  Policy() = default;
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;
  virtual ~Policy() = default;

  /// The policy's own command-line options, which write to its members. Several policies may have an option of the same
  /// name, and a policy may also list one of tdsim's, such as --interval.
  virtual OptionList options() { return {}; }
  /// Called once the options have been taken, and before the guest runs. It is the place to check files. Throws Error.
  virtual void prepare() {}

  /// A profile that an earlier release stored holds only for the guest that this release gave, so a policy that has
  /// opened one asks for that guest here.
  virtual guest::Revision guest_revision() const { return guest::Revision::current; }

  /// Runs on rank 0. Returns nothing if it has called `engine.simulate_all`, whose result is then the run's.
  virtual std::optional<job::Estimate> run(Engine& engine) = 0;
  /// Carries out a request of `Engine::scatter`, on any rank. On other ranks than 0, the policy has taken no options.
  virtual void serve(Replay& /*replay*/, const std::string& /*request*/) {}

  /// Whether the ranks of a host can do with one copy of the guest, however few they are. It is then allowed more
  /// memory.
  virtual bool shares_guest() const { return false; }

  // For warnings about options that have no effect.

  /// The most detailed mode that the policy uses.
  virtual machine::Mode mode() const { return machine::Mode::detailed; }
  virtual bool samples() const { return false; }
  /// Says why one of --interval, --overlap and --warming is not among the options, or why one that is goes unused. The
  /// text follows "has no effect, since".
  virtual std::optional<std::string> why_unused(std::string_view /*option*/) const { return std::nullopt; }

  /// The name that it was registered with.
  const std::string& name() const { return name_; }

 private:
  friend std::unique_ptr<Policy> create(std::string_view name);
  std::string name_;
};

/// A policy that estimates a run from a sample of it.
class SamplingPolicy : public Policy {
 public:
  /// The run has at least one measured instruction. If the estimate has no counters, the engine simulates everything.
  virtual job::Estimate estimate(Engine& engine) = 0;

  std::optional<job::Estimate> run(Engine& engine) final {
    return engine.prepass().measured.empty() ? job::Estimate() : estimate(engine);
  }
  bool samples() const final { return true; }
};

/// An estimate without counters, whose note tells the user the reason.
job::Estimate without_sampling(const std::string& reason);

/// Gives an estimate its counters, and a 95% interval that reaches `margin` cycles to either side of theirs. The CPI
/// stack is scaled to add up to the cycles again.
void set_counters(job::Estimate& estimate, const machine::Machine& machine, machine::Counters counters, double margin);

using Factory = std::function<std::unique_ptr<Policy>()>;

/// Makes the name a value of --policy, for the whole process. Every rank must call it before `cli::main`. Throws Error
/// if the name is taken.
void add_policy(std::string name, Factory make);
template <class Own>
void add_policy(std::string name) {
  add_policy(std::move(name), [] { return std::make_unique<Own>(); });
}

/// The first is the default.
std::vector<std::string> policy_names();
/// Throws Error if there is none of that name.
std::unique_ptr<Policy> create(std::string_view name);

/// Options by name and value, as a user would type them, in order.
using OptionValues = std::vector<std::pair<std::string, std::string>>;
/// Creates a policy, gives it those of the options that it has, and prepares it. Throws Error.
std::unique_ptr<Policy> configure(std::string_view name, const OptionValues& values);

}  // namespace tdsim::policy
