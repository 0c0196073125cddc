// How damage reaches the user.
#pragma once

#include "tdsim/disk/frames.hpp"

namespace tdsim::checkpoint {

template <class Action>
auto naming_damage(Action action) {
  try {
    return action();
  } catch (const disk::Damage& damage) {
    throw Error("cannot use the store: {}; restore it from a copy, or remove it and make it again", damage.what());
  }
}

}  // namespace tdsim::checkpoint
