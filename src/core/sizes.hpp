// The builds of the core: one with any features for each of three sizes of instruction window, and three faster ones
// for some machines (build.hpp).
#pragma once

#include <memory>

#include "chip_core.hpp"
#include "rob.hpp"

namespace tdsim::core {

using PlainRob = ReorderBuffer<1, Features::plain>;
using PlainChipRob = ReorderBuffer<1, Features::plain_chip>;
using UsualRob = ReorderBuffer<8, Features::usual>;
using SmallRob = ReorderBuffer<1, Features::any>;
using LargeRob = ReorderBuffer<8, Features::any>;
using HugeRob = ReorderBuffer<64, Features::any>;

class AnyCore : public Core, public ChipCore {};

struct CoreParams {
  const machine::Machine& machine;
  tables::Tables& tables;
  const Options& options;
  CoreContext context;
};

// Each build is in a source file of its own, since it takes long to compile.

std::unique_ptr<AnyCore> make_plain_core(const CoreParams& params, guest::Process& process);
std::unique_ptr<AnyCore> make_plain_chip_core(const CoreParams& params, guest::Process& process);
std::unique_ptr<AnyCore> make_usual_core(const CoreParams& params, guest::Process& process);
std::unique_ptr<AnyCore> make_small_core(const CoreParams& params, guest::Process& process);
std::unique_ptr<AnyCore> make_large_core(const CoreParams& params, guest::Process& process);
std::unique_ptr<AnyCore> make_huge_core(const CoreParams& params, guest::Process& process);

}  // namespace tdsim::core
