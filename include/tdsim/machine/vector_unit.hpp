// The settings of a core's vector unit. declarations.cpp describes each field.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace tdsim::machine {

/// The classes of work that an arithmetic pipe does, each with a timing of its own.
enum class VectorWork : uint8_t {
  integer,
  shift,
  multiply,
  wide_multiply,
  divide,
  compare,
  mask,
  float_arithmetic,
  float_other,
  float_divide,
  double_divide,
  reduction,
  slide,
  gather,
  compress,
  to_scalar,
  segment,
};
inline constexpr size_t vector_work_count = static_cast<size_t>(VectorWork::segment) + 1;

struct VectorWorkName {
  std::string_view key;  ///< It begins the names of the class's settings.
  std::string_view description;
};
/// By VectorWork.
inline constexpr std::array<VectorWorkName, vector_work_count> vector_work_names{
    {{"integer", "adds, logic and moves"},
     {"shift", "shifts, extensions, counts of bits, vid and viota"},
     {"multiply", "multiplies of up to 32 bits"},
     {"wide_multiply", "multiplies of 64 bits"},
     {"divide", "integer divides"},
     {"compare", "comparisons"},
     {"mask", "operations on masks"},
     {"float", "floating-point adds and multiplies"},
     {"float_other", "conversions, signs and estimates"},
     {"float_divide", "divides and square roots of halves and singles"},
     {"double_divide", "divides and square roots of doubles"},
     {"reduction", "each step of a reduction"},
     {"slide", "slides"},
     {"gather", "vrgather, for each pair of source and result"},
     {"compress", "vcompress, for each pair of source and result"},
     {"to_scalar", "moves to a scalar register"},
     {"segment", "transposing the fields of segments"}}};

inline constexpr size_t max_vector_pipes = 8;

/// A *beat* is as much of a register as the datapath is wide.
struct VectorTiming {
  uint64_t latency = 1;    ///< From the issue of a beat to its result.
  uint64_t occupancy = 1;  ///< The cycles for which a beat holds its pipe.
  uint64_t pipes = 0;      ///< Only so many of the first pipes do this work. With 0, all do.
};

struct VectorUnit {
  uint64_t length = 0;
  uint64_t datapath = 128;
  uint64_t pipes = 1;
  uint64_t load_pipes = 1;
  uint64_t store_pipes = 1;
  uint64_t split_width = 2;
  uint64_t queue = 16;
  bool renaming = true;
  uint64_t registers = 64;
  bool chaining = true;
  uint64_t strided_occupancy = 1;
  uint64_t indexed_occupancy = 1;
  uint64_t segment_fields = 8;
  /// By VectorWork.
  std::array<VectorTiming, vector_work_count> timings{{{2, 1},
                                                       {2, 1},
                                                       {4, 1},
                                                       {4, 2},
                                                       {20, 18},
                                                       {2, 1},
                                                       {2, 1},
                                                       {4, 1},
                                                       {3, 1},
                                                       {11, 7},
                                                       {15, 10},
                                                       {2, 1},
                                                       {3, 1},
                                                       {3, 1},
                                                       {3, 1},
                                                       {3, 1},
                                                       {3, 1}}};

  bool exists() const { return length != 0; }
  const VectorTiming& timing_of(VectorWork work) const { return timings.at(static_cast<size_t>(work)); }
};

}  // namespace tdsim::machine
