// The bytes of a file or a pipe, as they are needed.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "tdsim/support/error.hpp"

namespace tdsim {

class Input {
 public:
  /// Fills some of the room, and none only at the end.
  using Source = std::function<size_t(std::span<char> room)>;

  Input(std::string name, Source source) : name_(std::move(name)), source_(std::move(source)) {}
  /// `-` is stdin.
  static Input open(const std::string& path);

  const std::string& name() const { return name_; }
  uint64_t offset() const { return offset_; }

  /// The next bytes: at least so many, unless the input ends sooner. They last until the next call.
  std::string_view peek(size_t least);
  void skip(size_t count) {
    begin_ += count;
    offset_ += count;
  }

 private:
  std::string name_;
  Source source_;
  std::string buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  uint64_t offset_ = 0;
  bool has_ended_ = false;
};

/// What is compressed with gzip, xz or zstd comes out plain, and anything else as it is.
Input decompressed(Input input);

}  // namespace tdsim
