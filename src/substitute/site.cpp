#include "tdsim/substitute/site.hpp"

#include <algorithm>

#include "tdsim/checkpoint/lookout.hpp"
#include "tdsim/checkpoint/rehearsal.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::substitute {
namespace {

constexpr std::string_view range_sign = "..";
constexpr uint64_t longest_range = 1 << 20;
constexpr uint64_t room_size = 64 << 20;

/// Calls `take` with each instruction and its address, for as long as it returns true and there is code.
template <class Take>
void read_code(const guest::Memory& memory, guest::Range range, Take take) {
  uint32_t word = 0;
  for (Address pc = range.begin; pc < range.end && memory.fetch(pc, word); pc += isa::is_compressed(word) ? 2U : 4U) {
    if (!take(pc, isa::decode(word))) return;
  }
}

Address target_of(Address pc, const isa::Instruction& instruction) {
  return pc + static_cast<uint64_t>(int64_t{instruction.immediate});
}

/// Compilers put the unlikely side of a branch out of line, with a jump back at its end.
bool leads_back(const guest::Memory& memory, Address place, guest::Range range) {
  constexpr uint64_t longest_aside = 256;
  bool is_back = false;
  read_code(memory, {place, place + longest_aside}, [&](Address pc, const isa::Instruction& instruction) {
    const isa::Kind kind = instruction.kind;
    is_back = kind == isa::Kind::jump && guest::Range{range.begin + 1, range.end}.holds(target_of(pc, instruction));
    return pc != range.begin && (!isa::is_transfer(kind) || isa::is_call(kind) || kind == isa::Kind::branch);
  });
  return is_back;
}

logical::CodeRegion read_range(const guest::Memory& memory, guest::Range range) {
  logical::CodeRegion region{range.begin, {range}, {range.end}};
  read_code(memory, range, [&](Address pc, const isa::Instruction& instruction) {
    if (instruction.kind == isa::Kind::function_return) region.returns.push_back(pc);
    if (instruction.kind != isa::Kind::branch && instruction.kind != isa::Kind::jump) return true;
    const Address target = target_of(pc, instruction);
    if (!range.holds(target) && std::ranges::count(region.exits, target) == 0 && !leads_back(memory, target, range))
      region.exits.push_back(target);
    return true;
  });
  return region;
}

/// Just above the program, where the kernel puts nothing. From there an address of 32 bits reaches it and its
/// libraries.
guest::Range room_near(const guest::Memory& memory, Address entry) {
  const std::vector<guest::Region> regions = memory.regions().all();
  const Address lowest = entry < Address(uint64_t{1} << 31) ? Address(0) : entry;
  for (const guest::Region& region : regions) {
    const guest::Range room{region.end + guest::page_size, region.end + guest::page_size + room_size};
    if (region.end > lowest && memory.regions().is_free({region.end, room.end})) return room;
  }
  return {};
}

class Finder final : public logical::Watcher {
 public:
  Finder(const std::vector<std::string>& names, guest::Process& process, guest::Host& host)
      : lookout(names, process, host), left_kernel(process.position()), is_range_(names.size() > 1) {
    watch_entries();
    has_arrived = places.contains(process.hart().pc);
  }

  bool arrive(const isa::Hart& /*hart*/) override { return has_arrived = true; }
  void leave_kernel(const isa::Hart& hart) override {
    left_kernel = hart.executed;
    if (lookout.look()) watch_entries();
  }

  checkpoint::Lookout lookout;
  InstructionCount left_kernel;
  bool has_arrived = false;

 private:
  void watch_entries() {
    for (const Address entry : lookout.addresses()) {
      places.add(entry);
      if (is_range_) return;
    }
  }

  bool is_range_;
};

std::vector<std::string> places_in(const std::string& region) {
  const size_t sign = region.find(range_sign);
  std::vector<std::string> places{region.substr(0, sign)};
  if (is_range(region)) places.push_back(region.substr(sign + range_sign.size()));
  if (std::ranges::count(places, "") != 0)
    throw Error("--region cannot be '{}'; give a function's name, or PLACE..PLACE", region);
  return places;
}

}  // namespace

bool is_range(const std::string& region) { return region.find(range_sign) != std::string::npos; }

Site find_site(const timediv::Job& job, const std::string& region) {
  if (job.machine.core.count > 1)
    throw Error("a --region is counted on one core, where threads take turns; leave out --cores");
  const std::vector<std::string> places = places_in(region);
  const std::unique_ptr<guest::Host> host = job.make_host(checkpoint::rehearsal_of(job));
  guest::Process process(job.command, *host);
  Finder finder(places, process, *host);
  if (!finder.has_arrived)
    logical::FastGears(process, job.method.engine, {&finder})
        .run_functional(job.roi ? InstructionCount::never() : job.limit);
  finder.lookout.insist();

  const std::vector<Address>& addresses = finder.lookout.addresses();
  Site site{{addresses.front()}, finder.lookout.atlas(), {}, room_near(process.memory(), addresses.front())};
  if (finder.has_arrived) site.opening = finder.left_kernel;
  site.revision = job.command.revision;
  if (!is_range(region)) {
    site.clones = site.atlas.clones_of(region);
    if (site.revision != guest::Revision::first) site.region.clones.assign(addresses.begin() + 1, addresses.end());
    return site;
  }
  const guest::Range range{addresses[0], addresses[1]};
  if (range.empty() || range.size() > longest_range) {
    throw Error("--region {} runs from {:#x} to {:#x}; give an end that comes after its start, by at most {}", region,
                range.begin.value(), range.end.value(), format_size(longest_range));
  }
  site.region = read_range(process.memory(), range);
  return site;
}

}  // namespace tdsim::substitute
