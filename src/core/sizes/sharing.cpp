#include "out_of_order.hpp"

namespace tdsim::core {

std::unique_ptr<AnyCore> make_sharing_core(const Ingredients& ingredients) {
  return std::make_unique<OutOfOrder<SharingWindow>>(ingredients);
}

}  // namespace tdsim::core
