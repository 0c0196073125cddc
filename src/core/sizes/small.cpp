#include "out_of_order.hpp"

namespace tdsim::core {

std::unique_ptr<AnyCore> make_small_core(const Ingredients& ingredients) {
  return std::make_unique<OutOfOrder<SmallWindow>>(ingredients);
}

}  // namespace tdsim::core
