// The core is a template, so that a build can leave out the code for features that its machines lack, and the tests
// for those that they all have. core.cpp says which machines each build serves.
#pragma once

#include <cstdint>

namespace tdsim::core {

enum class Features : uint8_t {
  plain,       ///< Only what `classic` has.
  plain_chip,  ///< The same, on a chip.
  /// A lone out-of-order core with all the *usual* features of today's, and any others but the *rare* ones.
  usual,
  any,
};

template <Features F>
struct Build {
  static constexpr bool has_features = F >= Features::usual;
  static constexpr bool supports_chip = F == Features::plain_chip || F == Features::any;
  /// Whether it has the state that both chips and features need, such as RobExtras.
  static constexpr bool has_extras = F != Features::plain;

  /// Whether some operations may issue ahead of older ones that are ready.
  static constexpr bool has_priorities = F != Features::usual;

  // These take whether the machine has a feature of their kind, and are constant in all builds but `any`.
  static constexpr bool usual(bool is_on) { return F == Features::usual || (F == Features::any && is_on); }
  static constexpr bool rare(bool is_on) { return F == Features::any && is_on; }
  /// For a rare feature that `classic` has, so that only `usual` leaves it out.
  static constexpr bool classic(bool is_on) { return F != Features::usual && is_on; }
};

}  // namespace tdsim::core
