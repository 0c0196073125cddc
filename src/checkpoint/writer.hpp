// The host of a guest whose checkpoints are being stored.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <unordered_map>
#include <vector>

#include "index.hpp"
#include "witness.hpp"

namespace tdsim::checkpoint {

class Writer final : public guest::Host {
 public:
  /// Throws Error if the directory cannot be written, or is in use. A store that is there stays until the first `add`.
  Writer(std::filesystem::path directory, Heading heading, const guest::Surroundings& surroundings);
  ~Writer() override;

  guest::Answer perform(const guest::Request& request, guest::Bookmark& bookmark) override;

  /// The process must be rewindable. It is left in a trial, which tells what it changes until the next.
  void add(guest::Process& process, tables::Tables& tables, tables::BranchHistory history);
  size_t count() const { return count_; }
  void finish(InstructionCount length, std::string note);

 private:
  using Clock = std::chrono::steady_clock;

  BlockWriter& blocks();
  void put_page(uint64_t key, std::string_view bytes);
  uint64_t put_in_pages(uint64_t first_key, std::string bytes);
  void put_transcript();
  void put_entry();

  std::filesystem::path directory_;
  Cover cover_;
  Witness witness_;
  int lock_ = -1;
  std::optional<BlockWriter> blocks_;
  std::optional<disk::FrameFile> index_;
  Clock::time_point synchronized_ = Clock::now();

  std::unordered_map<uint64_t, BlockWriter::Lineage> lineages_;
  size_t count_ = 0;
  Entry entry_;  ///< The next.
  std::vector<Testimony> transcript_;
  size_t transcript_size_ = 0;
};

}  // namespace tdsim::checkpoint
