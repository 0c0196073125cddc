#include <array>
#include <cstring>

#include "formats.hpp"

namespace tdsim::trace {
namespace {

struct ChampSimRecord {
  uint64_t pc;
  uint8_t is_branch;
  uint8_t is_taken;
  std::array<uint8_t, 6> registers;
  std::array<uint64_t, 2> stores;
  std::array<uint64_t, 4> loads;
};
static_assert(sizeof(ChampSimRecord) == 64);

class ChampSimReader final : public Reader {
 public:
  explicit ChampSimReader(Input input) : input_(std::move(input)) {}

  std::string format() const override { return "ChampSim"; }

  bool read(Batch& batch) override {
    batch.clear();
    for (ChampSimRecord record{}; !batch.is_full(); input_.skip(sizeof record)) {
      const std::string_view bytes = input_.peek(sizeof record);
      if (bytes.empty()) break;
      if (bytes.size() < sizeof record) refuse(fmt::format("is truncated to {} of its 64 bytes", bytes.size()));
      std::memcpy(&record, bytes.data(), sizeof record);
      if (record.pc == 0) refuse("has no address for its instruction");
      if (record.is_branch > 1 || record.is_taken > 1) refuse("has flags for a branch that are neither 0 nor 1");
      batch.add(Kind::fetch, Address(record.pc));
      add_all(Kind::load, record.loads, batch);
      add_all(Kind::store, record.stores, batch);
    }
    return batch.size() != 0;
  }

 private:
  static void add_all(Kind kind, std::span<const uint64_t> addresses, Batch& batch) {
    for (const uint64_t address : addresses) {
      if (address != 0) batch.add(kind, Address(address));
    }
  }

  [[noreturn]] void refuse(const std::string& fault) const {
    throw Error("{} is not text, and as a ChampSim trace its record at byte {} {}; give a whole trace", input_.name(),
                input_.offset(), fault);
  }

  Input input_;
};

}  // namespace

std::unique_ptr<Reader> read_champsim(Input input) { return std::make_unique<ChampSimReader>(std::move(input)); }

}  // namespace tdsim::trace
