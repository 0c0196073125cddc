// What a sub-trace is like, in terms that hold for any cache: how many other lines come between two uses of one,
// and how many of the low bits of its number the likest of them shares.
#pragma once

#include <array>

#include "recency.hpp"
#include "tdsim/trace/batch.hpp"

namespace tdsim::trace {

/// A selection stores these counts, so their places are part of its format.
struct Reuse {
  /// Short lines have 32 bytes, long ones 64, and pages 4096.
  enum class Stream : uint8_t { short_fetches, short_data, long_fetches, long_data, code_pages, data_pages };
  static constexpr size_t streams = 6;
  /// Two for each power of two. The last is for a first use, or one beyond all that is followed.
  static constexpr size_t bins = 38;

  static constexpr size_t records = 0;
  static constexpr size_t fetches = 1;
  static constexpr size_t stores = 2;
  static constexpr size_t feature_of(Stream stream, size_t bin) { return 3 + static_cast<size_t>(stream) * bins + bin; }
  /// The uses since whose last a line with so many of the same low bits has been used. These are counted in the streams
  /// of lines, and in the long ones together.
  static constexpr size_t both_long = 4;
  static constexpr size_t fewest_bits = 4;
  static constexpr size_t most_bits = 16;
  static constexpr size_t rivalry_of(size_t stream, size_t bits) {
    return 3 + streams * bins + stream * (most_bits - fewest_bits + 1) + bits - fewest_bits;
  }
  /// The rest count the code that is entered, by a hash of its place.
  static constexpr size_t first_code = 3 + streams * bins + (both_long + 1) * (most_bits - fewest_bits + 1);
  static constexpr size_t features = first_code + 16;

  static size_t bin_of(uint64_t distance);
  /// A typical one.
  static double distance_in(size_t bin);

  /// The uses at about that distance, or a longer one.
  uint64_t uses_from(Stream stream, uint64_t distance) const;
  Reuse& operator+=(const Reuse& other);

  std::array<uint32_t, features> counts{};
};

class ReuseMeter {
 public:
  /// Adds the records from `begin` up to `end`.
  void measure(const Batch& batch, size_t begin, size_t end, Reuse& reuse);

 private:
  static constexpr size_t depth = 1 << 18;

  /// False if it is the latest of its stream, and so of those with longer lines.
  bool use(Reuse::Stream stream, uint64_t line, Reuse& reuse);

  void count_rivals(size_t stream, uint64_t line, Reuse& reuse);

  std::vector<Recency> stacks_{Reuse::streams, Recency(depth)};
  /// For each stream, the latest line that ends in some bits, at those bits below a leading 1.
  std::vector<std::vector<uint64_t>> latest_{Reuse::both_long + 1,
                                             std::vector(size_t{2} << Reuse::most_bits, Recency::unknown)};
};

}  // namespace tdsim::trace
