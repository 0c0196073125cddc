#include "simpoint/vectors.hpp"

#include <algorithm>
#include <fstream>
#include <sstream>
#include <utility>

#include "signatures.hpp"
#include "simpoint/files.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::policy {
namespace {

/// Blocks are numbered as they first count, and by address within an interval, so the engine has no say in it.
class Numbering {
 public:
  /// Clears the counts.
  BlockVector harvest(logical::Blocks& blocks) {
    numbers_.resize(blocks.all().size());
    BlockVector vector;
    std::vector<logical::Blocks::Block*> fresh;
    for (logical::Blocks::Block& block : blocks.all()) {
      if (block.instructions == 0) continue;
      numbers_[block.index] == 0 ? fresh.push_back(&block)
                                 : vector.push_back({numbers_[block.index], std::exchange(block.instructions, 0)});
    }
    std::ranges::sort(fresh, {}, &logical::Blocks::Block::last);
    for (logical::Blocks::Block* block : fresh)
      vector.push_back({numbers_[block->index] = ++count_, std::exchange(block->instructions, 0)});
    std::ranges::sort(vector, {}, &BlockCount::block);
    return vector;
  }

 private:
  std::vector<uint64_t> numbers_;
  uint64_t count_ = 0;
};

class Projection {
 public:
  SignatureSum sum(const BlockVector& vector) {
    constexpr uint64_t most_kept = 1 << 20;
    SignatureSum sum;
    for (const auto& [block, instructions] : vector) {
      while (block < most_kept && known_.size() <= block) known_.push_back(signature_of_block(known_.size()));
      sum.add(block < most_kept ? known_[block] : signature_of_block(block), instructions);
    }
    return sum;
  }

 private:
  std::vector<Signature> known_;
};

/// A .bb file may be too large to hold, unless an editor has saved it as UTF-16 or with old line ends.
std::unique_ptr<std::istream> open_lines(const std::filesystem::path& file) {
  constexpr size_t largest_edited = size_t{64} << 20;
  std::error_code error;
  if (std::filesystem::file_size(file, error) > largest_edited && !error) return std::make_unique<std::ifstream>(file);
  return std::make_unique<std::istringstream>(read_text_file(file, largest_edited));
}

}  // namespace

Vectors collect_vectors(timediv::Sampler& sampler, uint64_t interval, const std::filesystem::path& file) {
  const std::unique_ptr<timediv::Replay> replay = sampler.replay();
  logical::Blocks blocks(replay->process().memory());
  logical::FastGears gears(replay->process(), sampler.job().method.engine, {.blocks = &blocks});
  const std::filesystem::path draft = file.string() + ".part";
  std::ofstream text;
  if (!file.empty()) text.open(draft);

  Numbering numbering;
  Projection projection;
  Vectors vectors{interval, {signature_size}};
  const Units units(sampler.course().measured, interval);
  for (uint64_t unit = 0; unit < units.size(); ++unit) {
    if (replay->process().position() < units[unit].begin) {
      replay->run_functional(gears, units[unit].begin);
      for (logical::Blocks::Block& block : blocks.all()) block.instructions = 0;
    }
    replay->run_functional(gears, units[unit].end);
    const BlockVector vector = numbering.harvest(blocks);
    vectors.signatures.add(projection.sum(vector).mean());
    if (!file.empty()) text << write_vector(vector);
  }
  if (file.empty()) return vectors;

  text.close();
  std::error_code error;
  if (text) std::filesystem::rename(draft, file, error);
  if (!text || error) {
    std::filesystem::remove(draft, error);
    throw Error("cannot write --profile {}; check its directory and the room on its disk", file.string());
  }
  return vectors;
}

Vectors read_vectors(const std::filesystem::path& file) {
  const std::unique_ptr<std::istream> lines = open_lines(file);
  Projection projection;
  Vectors vectors{0, {signature_size}};
  uint64_t number = 1;
  for (std::string line; std::getline(*lines, line); ++number) {
    const std::optional<BlockVector> vector = read_vector(line, file.string(), number);
    if (!vector) continue;
    const SignatureSum sum = projection.sum(*vector);
    vectors.signatures.add(sum.mean());
    if (vectors.interval == 0) vectors.interval = sum.instructions();
  }
  if (vectors.interval == 0)
    throw Error("{} holds no vectors; give a new file's name, and it will be made", file.string());
  return vectors;
}

}  // namespace tdsim::policy
