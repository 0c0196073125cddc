// A number for each rank of a host, in memory that they share. MPI's own windows would spin while they are set up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

namespace tdsim::cluster {

class Board {
 public:
  /// All that give the same key on one host share a board. If the host forbids that, each sees only its own number.
  Board(uint64_t key, size_t place, size_t places);
  Board(const Board&) = delete;
  Board& operator=(const Board&) = delete;
  ~Board();

  /// Call once all have joined, so that nothing is left behind however they end.
  void forget_key() const;
  /// Zero counts as none.
  double least_posted(double own);

 private:
  std::string name_;
  size_t place_;
  std::span<double> numbers_;
};

}  // namespace tdsim::cluster
