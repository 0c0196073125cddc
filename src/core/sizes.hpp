// The builds of the core that there are. One of them serves any machine.
#pragma once

#include <memory>

#include "seat.hpp"
#include "window.hpp"

namespace tdsim::core {

using PlainWindow = Window<1, false>;
using SharingWindow = Window<1, false, true>;
using SmallWindow = Window<1, true>;
using LargeWindow = Window<8, true>;
using HugeWindow = Window<64, true>;

class AnyCore : public Core, public ChipCore {};

struct Ingredients {
  const machine::Machine& machine;
  guest::Process& process;
  tables::Tables& tables;
  const Options& options;
  Seat seat;
};

// Each is in a source file of its own, since it takes long to compile.

std::unique_ptr<AnyCore> make_plain_core(const Ingredients& ingredients);
std::unique_ptr<AnyCore> make_sharing_core(const Ingredients& ingredients);
std::unique_ptr<AnyCore> make_small_core(const Ingredients& ingredients);
std::unique_ptr<AnyCore> make_large_core(const Ingredients& ingredients);
std::unique_ptr<AnyCore> make_huge_core(const Ingredients& ingredients);

}  // namespace tdsim::core
