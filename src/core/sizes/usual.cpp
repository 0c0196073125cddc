#include "guest_source.hpp"
#include "out_of_order.hpp"

namespace tdsim::core {

std::unique_ptr<AnyCore> make_usual_core(const CoreParams& params, guest::Process& process) {
  return std::make_unique<OutOfOrder<UsualRob, GuestSource>>(params, GuestSource::Params{process, params.context.cpu});
}

}  // namespace tdsim::core
