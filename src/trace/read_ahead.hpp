// Reads the next batches of a trace on a thread of its own, while the latest are played.
#pragma once

#include <array>
#include <future>
#include <span>
#include <string>
#include <vector>

#include "formats/packer.hpp"
#include "tdsim/trace/reader.hpp"

namespace tdsim::trace {

class ReadAhead {
 public:
  struct Load {
    std::span<const Batch> batches;   ///< None at the end.
    std::vector<std::string> blocks;  ///< The same, packed, if that was asked for.
  };

  /// Nothing else may read from `reader` until the end.
  ReadAhead(Reader& reader, bool packs) : reader_(reader), packs_(packs) { begin_next(); }

  /// What it gives lasts until the next call. It throws what the reader does.
  Load next() {
    Load load = coming_.get();
    if (!load.batches.empty()) begin_next();
    return load;
  }

 private:
  using Buffer = std::array<Batch, 4>;

  void begin_next() {
    coming_ = std::async(std::launch::async, [this, &buffer = buffers_[loads_++ % 2]] { return fill(buffer); });
  }

  Load fill(Buffer& buffer) {
    Load load;
    for (Batch& batch : buffer) {
      has_ended_ = has_ended_ || !reader_.read(batch);
      if (has_ended_) break;
      load.batches = {buffer.data(), &batch + 1};
      if (packs_) load.blocks.emplace_back(reader_.packed().empty() ? packer_.pack(batch) : reader_.packed());
    }
    return load;
  }

  Reader& reader_;
  bool packs_;
  Packer packer_;
  std::array<Buffer, 2> buffers_;
  size_t loads_ = 0;
  bool has_ended_ = false;
  std::future<Load> coming_;  ///< Last, so that its thread ends before the rest goes.
};

}  // namespace tdsim::trace
