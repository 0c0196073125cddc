#include "simpoint/vectors.hpp"

#include <zlib.h>

#include <algorithm>
#include <numeric>
#include <sstream>
#include <utility>

#include "signatures.hpp"
#include "simpoint/files.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/internal/input.hpp"
#include "tdsim/support/quantities.hpp"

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
void for_each_line(const std::filesystem::path& file, const std::function<void(std::string_view)>& take) {
  constexpr size_t largest_edited = size_t{64} << 20;
  Input input = decompressed(Input::open(file));
  std::string_view bytes;
  for (size_t wanted = 1 << 16; wanted <= largest_edited; wanted *= 2) {
    bytes = input.peek(wanted);
    if (bytes.size() >= wanted) continue;
    const std::optional<std::string> text = decode_text(std::string(bytes));
    if (!text) throw Error("{} is not text; save it as UTF-8", file.string());
    std::istringstream lines(*text);
    for (std::string line; std::getline(lines, line);) take(line);
    return;
  }
  for (size_t wanted = 1; !(bytes = input.peek(wanted)).empty();) {
    const size_t end = bytes.find('\n');
    if (end == std::string_view::npos && bytes.size() >= wanted) {
      if (bytes.size() > largest_edited) throw Error("{} has a line of over 64 MiB; check its path", file.string());
      wanted = bytes.size() + 1;
      continue;
    }
    take(bytes.substr(0, end));
    input.skip(std::min(end, bytes.size() - 1) + 1);
    wanted = 1;
  }
}

/// Other tools end an interval with a block, so their lengths differ a little from the one that was asked for. That is
/// then the roundest number near their mean.
uint64_t interval_among(std::vector<uint64_t> lengths) {
  if (lengths.size() > 1) lengths.pop_back();
  const auto [least, most] = std::ranges::minmax(lengths);
  if (least == most) return least;
  const uint64_t mean = std::accumulate(lengths.begin(), lengths.end(), uint64_t{0}) / lengths.size();
  const uint64_t slack = std::min(most - least, mean / 100);
  uint64_t roundest = mean;
  for (uint64_t step = 10; step <= mean + slack; step *= 10) {
    const uint64_t rounded = (mean + step / 2) / step * step;
    if (rounded + slack >= mean && rounded <= mean + slack) roundest = rounded;
  }
  return roundest;
}

}  // namespace

Vectors collect_vectors(timediv::Sampler& sampler, uint64_t interval, const std::filesystem::path& file) {
  const std::unique_ptr<timediv::Replay> replay = sampler.replay();
  logical::Blocks blocks(replay->process().memory());
  logical::FastGears gears(replay->process(), sampler.job().method.engine, {.blocks = &blocks});
  const std::filesystem::path draft = file.string() + ".part";
  // With T, zlib writes the text as it is.
  std::unique_ptr<gzFile_s, decltype(&gzclose)> text(
      file.empty() ? nullptr : gzopen(draft.c_str(), file.extension() == ".gz" ? "wb" : "wbT"), gzclose);
  bool is_written = text != nullptr;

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
    if (is_written) is_written = gzputs(text.get(), write_vector(vector).c_str()) > 0;
  }
  if (file.empty()) return vectors;

  is_written = is_written && gzclose(text.release()) == Z_OK;
  std::error_code error;
  if (is_written) std::filesystem::rename(draft, file, error);
  if (!is_written || error) {
    std::filesystem::remove(draft, error);
    throw Error("cannot write --profile {}; check its directory and the room on its disk", file.string());
  }
  return vectors;
}

Vectors read_vectors(const std::filesystem::path& file) {
  Projection projection;
  Vectors vectors{0, {signature_size}};
  std::vector<uint64_t> lengths;
  uint64_t number = 0;
  for_each_line(file, [&](std::string_view line) {
    constexpr std::string_view stated = "SliceSize: ";
    if (line.starts_with(stated)) vectors.interval = parse_count(line.substr(stated.size())).value_or(0);
    if (const std::optional<BlockVector> vector = read_vector(line, file.string(), ++number)) {
      const SignatureSum sum = projection.sum(*vector);
      vectors.signatures.add(sum.mean());
      lengths.push_back(sum.instructions());
    }
  });
  if (vectors.interval == 0 && !lengths.empty()) vectors.interval = interval_among(lengths);
  if (lengths.empty() || vectors.interval == 0)
    throw Error("{} holds no vectors; give a new file's name, and it will be made", file.string());
  return vectors;
}

}  // namespace tdsim::policy
