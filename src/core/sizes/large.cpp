#include "out_of_order.hpp"

namespace tdsim::core {

std::unique_ptr<AnyCore> make_large_core(const Ingredients& ingredients) {
  return std::make_unique<OutOfOrder<LargeWindow>>(ingredients);
}

}  // namespace tdsim::core
