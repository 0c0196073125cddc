// Reads a trace or a selection, in whichever format and compression its content shows.
#pragma once

#include <memory>

#include "tdsim/trace/batch.hpp"
#include "tdsim/trace/selection.hpp"

namespace tdsim::trace {

/// All failures throw Error, with the line or the byte at fault.
class Reader {
 public:
  /// `-` is stdin.
  static std::unique_ptr<Reader> open(const std::string& path);

  Reader() = default;
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  virtual ~Reader() = default;

  /// False at the end, which it reports only of a trace that is whole and not empty.
  virtual bool read(Batch& batch) = 0;

  virtual std::string format() const = 0;
  /// The latest batch as tdsim stores it, or nothing if it came in another form.
  virtual std::string_view packed() const { return {}; }
  /// Null unless it is one.
  virtual const Selection* selection() const { return nullptr; }
};

}  // namespace tdsim::trace
