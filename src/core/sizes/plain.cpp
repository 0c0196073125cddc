#include "out_of_order.hpp"

namespace tdsim::core {

std::unique_ptr<AnyCore> make_plain_core(const Ingredients& ingredients) {
  return std::make_unique<OutOfOrder<PlainWindow>>(ingredients);
}

}  // namespace tdsim::core
