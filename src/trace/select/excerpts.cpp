#include "excerpts.hpp"

#include <bit>
#include <unordered_set>
#include <utility>

#include "recency.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::trace {
namespace {

/// For each block of data, the most that has been used between two of its uses since it was last stored to. A cache
/// that is no larger has written it back.
class Absences {
 public:
  void note(Kind kind, Address address) {
    const uint64_t block = address.value() / block_size;
    const uint64_t distance = std::min(blocks_.use(block), depth);
    Entry& entry = entries_[mix(block, 0) % entries_.size()];
    const uint64_t earlier = entry.block == block ? entry.distance : depth;
    entry = {block, kind == Kind::store ? 0 : std::max(earlier, distance)};
  }

  /// In bytes, and above 0.
  uint32_t longest(Address address) const {
    const uint64_t block = address.value() / block_size;
    const Entry& entry = entries_[mix(block, 0) % entries_.size()];
    const uint64_t distance = entry.block == block ? entry.distance : depth;
    // Four steps to a power of two are enough, and pack better.
    const uint64_t step = std::max<uint64_t>(std::bit_floor(distance) / 4, 16);
    return static_cast<uint32_t>(std::max<uint64_t>(align_down(distance, step) * block_size, 1));
  }

 private:
  static constexpr uint64_t block_size = 32;
  static constexpr uint64_t depth = 8192;

  struct Entry {
    uint64_t block = 0;
    uint64_t distance = depth;
  };

  Recency blocks_{depth};
  std::vector<Entry> entries_{16 * depth};
};

class Excerpter {
 public:
  Excerpter(Reader& trace, const Selection& selection, Writer& writer)
      : trace_(trace),
        writer_(writer),
        line_shift_(static_cast<unsigned>(std::countr_zero(selection.smallest_line))),
        uses_(longest_warm_up(selection.smallest_line, selection.largest_cache)) {}

  void pass_to(uint64_t end) {
    for_each_until(end, [this](size_t index) {
      const Kind kind = read_.kinds[index];
      const uint64_t address = read_.addresses[index].value();
      const uint64_t size = read_.sizes.empty() ? 0 : read_.sizes[index];
      if (kind > Kind::store && size == 0) return static_cast<void>(uses_.use(key_of(kind, 0)));
      // Fetches and data go to different caches, so a fetch may be left out although data has come between.
      const uint64_t last = (address + std::max<uint64_t>(size, 1) - 1) >> line_shift_;
      if (kind == Kind::fetch && std::exchange(fetched_, last) == last && address >> line_shift_ == last) return;
      for (uint64_t line = address >> line_shift_; line <= last; ++line) uses_.use(key_of(kind, line + 1));
    });
  }

  void write_warm_up() {
    bool is_shortened = false;
    const std::vector<uint64_t> keys = uses_.drain(is_shortened);
    fetched_ = Recency::unknown;
    const Batch::Role role = is_shortened ? Batch::Role::shortened_warm_up : Batch::Role::warm_up;
    std::unordered_set<uint64_t> stores_to_come;
    for (const uint64_t key : keys) {
      if (kind_in(key) == Kind::store) stores_to_come.insert(key >> kind_bits);
    }
    for (const uint64_t key : keys) {
      const uint64_t line = key >> kind_bits;
      if (kind_in(key) == Kind::store) stores_to_come.erase(line);
      if (kind_in(key) == Kind::load && stores_to_come.contains(line)) continue;
      written_.add(kind_in(key), Address(line == 0 ? 0 : (line - 1) << line_shift_));
      written_.sizes.push_back(kind_in(key) == Kind::load ? absences_.longest(written_.addresses.back())
                               : line == 0                ? 0
                                                          : 1);
      if (written_.is_full()) write(role);
    }
    write(role);
  }

  void copy_to(uint64_t end) {
    for_each_until(end, [this](size_t index) {
      written_.add(read_.kinds[index], read_.addresses[index]);
      if (!read_.sizes.empty()) written_.sizes.push_back(read_.sizes[index]);
      if (written_.is_full()) write(Batch::Role::plain);
    });
    write(Batch::Role::end_of_sub_trace);
  }

 private:
  /// Above its kind, a key has its line's number from 1, or 0 for all lines.
  static constexpr unsigned kind_bits = 3;
  static uint64_t key_of(Kind kind, uint64_t line) { return line << kind_bits | static_cast<uint64_t>(kind); }
  static Kind kind_in(uint64_t key) { return static_cast<Kind>(key % (1 << kind_bits)); }

  void for_each_until(uint64_t end, auto take) {
    while (position_ < end) {
      if (next_ == read_.size()) {
        if (!trace_.read(read_)) throw Error("the trace has changed while it was read; try again");
        next_ = 0;
      }
      const size_t count = std::min(read_.size() - next_, end - position_);
      for (size_t index = next_; index < next_ + count; ++index) {
        const Kind kind = read_.kinds[index];
        if (kind == Kind::load || kind == Kind::store) absences_.note(kind, read_.addresses[index]);
        take(index);
      }
      next_ += count;
      position_ += count;
    }
  }

  void write(Batch::Role role) {
    written_.role = role;
    if (!written_.sizes.empty()) written_.sizes.resize(written_.size());
    writer_.write(written_);
  }

  Reader& trace_;
  Writer& writer_;
  unsigned line_shift_;
  Recency uses_;
  Absences absences_;
  uint64_t fetched_ = Recency::unknown;
  Batch read_;
  size_t next_ = 0;
  uint64_t position_ = 0;
  Batch written_;
};

}  // namespace

void write_excerpts(Reader& trace, const Selection& selection, const std::vector<uint64_t>& starts, Writer& writer) {
  Excerpter excerpter(trace, selection, writer);
  for (const Selection::Representative& one : selection.representatives) {
    excerpter.pass_to(starts[one.sub_trace]);
    excerpter.write_warm_up();
    excerpter.copy_to(starts[one.sub_trace + 1]);
  }
}

}  // namespace tdsim::trace
