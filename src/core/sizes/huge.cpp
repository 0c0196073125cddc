#include "out_of_order.hpp"

namespace tdsim::core {

std::unique_ptr<AnyCore> make_huge_core(const Ingredients& ingredients) {
  return std::make_unique<OutOfOrder<HugeWindow>>(ingredients);
}

}  // namespace tdsim::core
