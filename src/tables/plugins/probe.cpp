#include "probe.hpp"

#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <functional>

#include "cache_plugin.hpp"
#include "catalog.hpp"
#include "tdsim/support/child_process.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/tables/branch_plugin.hpp"
#include "tdsim/tables/prefetch_plugin.hpp"

namespace tdsim::tables {
namespace {

constexpr uint64_t probe_steps = 20'000;
constexpr unsigned max_probe_seconds = 60;

/// Sends a table requests that a seed decides, and hashes the responses.
class Driver {
 public:
  Driver(Table& table, uint64_t seed) : table_(table), seed_(seed) {}

  Response ask(Request request) {
    const Response response = table_.ask(request);
    hash_ = mix(hash_, response);
    return response;
  }

  uint64_t drive() {
    for (step_ = 0; step_ < probe_steps; ++step_) {
      if (auto* branches = dynamic_cast<BranchPlugin*>(&table_)) {
        drive(*branches);
      } else if (auto* prefetcher = dynamic_cast<PrefetchPlugin*>(&table_)) {
        drive(*prefetcher);
      } else if (auto* cache = dynamic_cast<CacheTable*>(&table_)) {
        drive(*cache);
      } else {
        drive(static_cast<DirectionTable&>(table_));
      }
    }
    return hash_;
  }

 private:
  uint64_t draw(uint64_t count) { return mix(seed_, ++draws_) % count; }
  Address draw_pc() { return Address(0x10000 + 4 * draw(draw(2) == 0 ? 16 : 4000)); }
  bool draw_outcome(Address pc) { return draw(8) <= pc.value() / 4 % 8; }

  void drive(DirectionTable& table) {
    const Branch branch{draw_pc(), table.has_local_histories() ? no_outcomes_in_flight : history_};
    const bool taken = draw_outcome(branch.pc);
    ask(DirectionTable::prediction(branch));
    ask(DirectionTable::training(branch, taken));
    history_ = table.extend(history_, taken);
  }

  void drive(const BranchPlugin& table) {
    const auto fetch = [&] {
      const Address pc = draw_pc();
      const plugin::Branch branch{pc, static_cast<plugin::BranchKind>(pc.value() / 32 % 2 * (pc.value() / 4 % 6))};
      const plugin::Outcome outcome{pc + 64 * (branch.is_indirect() ? draw(3) : pc.value() / 4 % 3) - 32,
                                    !branch.is_conditional() || draw_outcome(pc)};
      if (table.predicts(branch)) ask(BranchPlugin::prediction(branch));
      ask(BranchPlugin::fetching(branch, outcome));
      return std::pair(branch, outcome);
    };
    const auto [branch, outcome] = fetch();
    if (table.predicts(branch) && table.sees_execution()) ask(BranchPlugin::execution(0, outcome));
    if (draw(8) == 0) {
      fetch();
      ask(BranchPlugin::recovery(0, outcome));
    }
    ask(BranchPlugin::commit_of_oldest(branch.pc));
  }

  void drive(const PrefetchPlugin& table) {
    const uint64_t stream = draw(8);
    const uint64_t line = stream < 6 ? (stream << 16) + (stream + 1) * step_ / 8 : draw(1 << 12);
    PrefetchPlugin::Event event{Address(0x10000 + 4 * stream), Address(64 * line + 0x100000),
                                static_cast<AccessEvent>(draw(2)), static_cast<plugin::AccessKind>(draw(2))};
    event.is_prefetched = event.event == AccessEvent::hit && draw(2) == 0;
    const auto ignore = [](Address /*address*/, plugin::Level /*level*/) {};
    table.show(*this, event, {draw(40), 0, draw(16), 16}, ignore);
    if (event.event == AccessEvent::hit) return;
    event.event = AccessEvent::fill;
    event.is_prefetched = draw(2) == 0;
    if (table.sees_fills) table.show(*this, event, {draw(40), draw(200), draw(16), 16}, ignore);
    if (table.sees_evictions()) ask(PrefetchPlugin::eviction(event.address - 64 * draw(64), draw(2) == 0));
  }

  void drive(const CacheTable& table) {
    const auto kind = static_cast<plugin::AccessKind>(draw(5));
    const bool writes = kind == plugin::AccessKind::store || kind == plugin::AccessKind::writeback;
    const CacheAccess access{draw((2 + draw(2) * 30) * table.shape().sets * table.shape().ways / 2), writes, true};
    ask({access.request().key, AccessContext{draw_pc(), kind}.value()});
  }

  Table& table_;
  uint64_t seed_;
  uint64_t step_ = 0;
  uint64_t draws_ = 0;
  uint64_t hash_ = 0;
  BranchHistory history_ = 0;
};

std::unique_ptr<Table> make_probed_table(const PluginUse& use) {
  auto instance = std::make_shared<PluginInstance>(use);
  const plugin::binary::Kind kind = use.plugin->entry->kind;
  if (kind == plugin::binary::Kind::prefetcher) return std::make_unique<PrefetchPlugin>(instance, AddressMap({}), true);
  if (kind != plugin::binary::Kind::replacement) return std::make_unique<BranchPlugin>(instance, false);
  const machine::Cache cache{use.cache.sets * use.cache.ways * 64, use.cache.ways, 64};
  return std::make_unique<CachePlugin>(instance, CacheShape(cache, true), CachePlugin::Rules{.may_bypass = true});
}

/// Two copies that were made alike differ only in their pointers to data. A pointer to code is the same in both, but
/// not on another rank.
bool hold_pointers(std::span<const uint64_t> first, std::span<const uint64_t> second) {
  const auto is_mapped = [](uint64_t word) {
    unsigned char is_resident = 0;
    return mincore(std::bit_cast<void*>(align_down(word, 4096)), 1, &is_resident) == 0;
  };
  for (size_t index = 0; index < std::min(first.size(), second.size()); ++index) {
    const uint64_t word = first[index];
    if (word >> 32 == 0 || word >> 47 != 0) continue;
    if (Dl_info library{}; word == second[index] ? dladdr(std::bit_cast<void*>(word), &library) != 0
                                                 : is_mapped(word) && is_mapped(second[index]))
      return true;
  }
  return false;
}

/// Hashes the writable segments of the first object, which is the program itself.
[[gnu::no_sanitize_address]] int hash_segments(dl_phdr_info* program, size_t /*size*/, void* result) {
  uint64_t& hash = *static_cast<uint64_t*>(result);
  for (const auto& segment : std::span(program->dlpi_phdr, program->dlpi_phnum)) {
    if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) == 0) continue;
    const auto* bytes = std::bit_cast<const uint8_t*>(program->dlpi_addr + segment.p_vaddr);
    for (size_t index = 0; index < segment.p_memsz; ++index) hash = 31 * hash + bytes[index];
  }
  return 1;
}

/// The program's own static variables. Those of a library are found by their symbols, when it is loaded.
uint64_t hash_of_statics() {
  uint64_t hash = 0;
  dl_iterate_phdr(hash_segments, &hash);
  return hash;
}

/// The first drive lets any constant be initialised that waits for its first use.
bool changes_statics(Table& table) {
  Driver(table, 1).drive();
  const uint64_t before = hash_of_statics();
  Driver(table, 2).drive();
  return hash_of_statics() != before;
}

/// Whether a table that is put back, and a second one that is given its words, respond as it did.
bool follows_its_words(Table& table, Table& other) {
  for (const uint64_t seed : {3U, 4U}) {
    const std::vector<uint64_t> start(table.state().begin(), table.state().end());
    const uint64_t responses = Driver(table, seed).drive();
    Table& again = seed == 3 ? table : other;
    std::ranges::copy(start, again.state().begin());
    if (Driver(again, seed).drive() != responses) return false;
  }
  return true;
}

std::string search_in_child(const std::function<std::string()>& search) {
  try {
    return run_in_child([&] {
      alarm(max_probe_seconds);
      silence_output();
      return search();
    });
  } catch (const Error& error) {
    return fmt::format("could not be checked with made-up requests ({})", error.what());
  }
}

}  // namespace

std::string find_hidden_state(const PluginUse& use) {
  return search_in_child([&use]() -> std::string {
    // A hidden plug-in stays where it was constructed, so that any pointers in it are valid.
    Plugin unmoved = *use.plugin;
    unmoved.hidden_state = "assumed";
    unmoved.load_copy = nullptr;
    PluginUse in_place = use;
    in_place.plugin = &unmoved;
    const std::array tables{make_probed_table(in_place), make_probed_table(in_place)};
    for (const std::unique_ptr<Table>& table : tables) Driver(*table, 1).drive();
    if (hold_pointers(tables[0]->plugin->words(), tables[1]->plugin->words()) ||
        hold_pointers(tables[0]->state(), tables[1]->state()))
      return "holds a pointer, or has a virtual function; use indices, and plugin::Array for its tables";
    if (!follows_its_words(*make_probed_table(use), *make_probed_table(use)))
      return "responds differently from the same state; keep all that it learns in its members";
    return "";
  });
}

std::string find_hidden_state(const machine::Predictor& predictor) {
  return search_in_child([&predictor]() -> std::string {
    const std::array tables{make_direction(predictor), make_direction(predictor)};
    if (!follows_its_words(*tables[0], *tables[1]) || changes_statics(*tables[0]) ||
        hold_pointers(tables[0]->state(), tables[1]->state()))
      return "keeps state outside its bytes: in a static, behind a pointer or in rand(); keep all of it in the "
             "PredictorState";
    return "";
  });
}

}  // namespace tdsim::tables
