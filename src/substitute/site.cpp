#include "tdsim/substitute/site.hpp"

#include <algorithm>

#include "tdsim/checkpoint/place_resolver.hpp"
#include "tdsim/job/dry_run.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::substitute {
namespace {

constexpr std::string_view range_separator = "..";
constexpr uint64_t max_range_bytes = 1 << 20;
constexpr uint64_t free_range_bytes = 64 << 20;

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

/// Whether the code at `target` soon jumps back into the range. Compilers put the unlikely side of a branch out of line
/// in that way, and a branch to it does not end a visit.
bool jumps_back(const guest::Memory& memory, Address target, guest::Range range) {
  constexpr uint64_t max_out_of_line_bytes = 256;
  bool is_back = false;
  read_code(memory, {target, target + max_out_of_line_bytes}, [&](Address pc, const isa::Instruction& instruction) {
    const isa::Kind kind = instruction.kind;
    is_back = kind == isa::Kind::jump && guest::Range{range.begin + 1, range.end}.holds(target_of(pc, instruction));
    return pc != range.begin && (!isa::is_transfer(kind) || isa::is_call(kind) || kind == isa::Kind::branch);
  });
  return is_back;
}

/// Decodes a range to find its exits and its returns.
logical::CodeRegion read_range(const guest::Memory& memory, guest::Range range) {
  logical::CodeRegion region{range.begin, {range}, {range.end}};
  read_code(memory, range, [&](Address pc, const isa::Instruction& instruction) {
    if (instruction.kind == isa::Kind::function_return) region.returns.push_back(pc);
    if (instruction.kind != isa::Kind::branch && instruction.kind != isa::Kind::jump) return true;
    const Address target = target_of(pc, instruction);
    if (!range.holds(target) && std::ranges::count(region.exits, target) == 0 && !jumps_back(memory, target, range))
      region.exits.push_back(target);
    return true;
  });
  return region;
}

/// Finds room for a variant just above the program, where the kernel maps nothing. From there a 32-bit offset reaches
/// both the program and its libraries.
guest::Range free_range_near(const guest::Memory& memory, Address entry) {
  const std::vector<guest::Region> regions = memory.regions().all();
  const Address lowest = entry < Address(uint64_t{1} << 31) ? Address(0) : entry;
  for (const guest::Region& region : regions) {
    const guest::Range room{region.end + guest::page_size, region.end + guest::page_size + free_range_bytes};
    if (region.end > lowest && memory.regions().is_free({region.end, room.end})) return room;
  }
  return {};
}

/// Halts the guest at its first visit.
class RegionFinder final : public logical::BreakpointHandler {
 public:
  RegionFinder(const std::vector<std::string>& names, guest::Process& process, guest::Host& host)
      : resolver(names, process, host), last_kernel_exit(process.position()), is_range_(names.size() > 1) {
    add_breakpoints();
    has_arrived = breakpoints.contains(process.hart().pc);
  }

  bool on_breakpoint(const isa::Hart& /*hart*/) override { return has_arrived = true; }
  void on_kernel_exit(const isa::Hart& hart) override {
    last_kernel_exit = hart.executed;
    if (resolver.update()) add_breakpoints();
  }

  checkpoint::PlaceResolver resolver;
  InstructionCount last_kernel_exit;
  bool has_arrived = false;

 private:
  void add_breakpoints() {
    for (const Address entry : resolver.addresses()) {
      breakpoints.add(entry);
      if (is_range_) return;
    }
  }

  bool is_range_;
};

std::vector<std::string> places_in(const std::string& region) {
  const size_t sign = region.find(range_separator);
  std::vector<std::string> places{region.substr(0, sign)};
  if (is_range(region)) places.push_back(region.substr(sign + range_separator.size()));
  if (std::ranges::count(places, "") != 0)
    throw Error("--region cannot be '{}'; give a function's name, or PLACE..PLACE", region);
  return places;
}

}  // namespace

bool is_range(const std::string& region) { return region.find(range_separator) != std::string::npos; }

Site find_site(const job::Job& job, const std::string& region) {
  if (job.spec.machine.core.count > 1)
    throw Error("a --region is counted on one core, where threads take turns; leave out --cores");
  const std::vector<std::string> places = places_in(region);
  const std::unique_ptr<guest::Host> host = job.make_host(job::dry_run_environment(job));
  guest::Process process(job.spec.command_on_machine(), *host);
  RegionFinder finder(places, process, *host);
  if (!finder.has_arrived)
    logical::Emulator(process, job.options.engine, {&finder})
        .run_functional(job.spec.roi ? InstructionCount::never() : job.spec.limit());
  finder.resolver.require_all();

  const std::vector<Address>& addresses = finder.resolver.addresses();
  Site site{
      {addresses.front()}, finder.resolver.symbolizer(), {}, free_range_near(process.memory(), addresses.front())};
  if (finder.has_arrived) site.patch_position = finder.last_kernel_exit;
  site.revision = job.spec.command.revision;
  if (!is_range(region)) {
    site.clones = site.symbolizer.clones_of(region);
    if (site.revision != guest::Revision::first) site.region.clones.assign(addresses.begin() + 1, addresses.end());
    return site;
  }
  const guest::Range range{addresses[0], addresses[1]};
  if (range.empty() || range.size() > max_range_bytes) {
    throw Error("--region {} runs from {:#x} to {:#x}; give an end that comes after its start, by at most {}", region,
                range.begin.value(), range.end.value(), format_size(max_range_bytes));
  }
  site.region = read_range(process.memory(), range);
  return site;
}

}  // namespace tdsim::substitute
