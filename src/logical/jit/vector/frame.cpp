#include "jit/vector/frame.hpp"

#include <cstring>
#include <utility>

namespace tdsim::logical::jit {

VectorFrame::VectorFrame() {
  for (size_t lane = 0; lane < chunk_bytes; ++lane) mask_byte_of_lane.bytes.at(lane) = static_cast<uint8_t>(lane / 8);
  for (size_t log = 0; log < 4; ++log) {
    const size_t width = size_t{1} << log;
    const size_t lanes = chunk_bytes / width;
    for (size_t lane = 0; lane < lanes; ++lane) {
      const auto set = [&](Chunk& chunk, uint64_t value) { std::memcpy(&chunk.bytes.at(lane * width), &value, width); };
      set(bit_of_lane.at(log), uint64_t{1} << lane % (8 * width));
      set(sign_bits.at(log), uint64_t{1} << (8 * width - 1));
      set(shift_limits.at(log), 8 * width - 1);
      for (size_t index = lane; Chunk & chunk : indices.at(log)) set(chunk, std::exchange(index, index + lanes));
    }
    for (size_t byte = 0, half = width / 2; half != 0 && byte < chunk_bytes; ++byte)
      low_halves.at(log).bytes.at(byte) = static_cast<uint8_t>(byte % 8 / half * width + byte % half);
  }
}

}  // namespace tdsim::logical::jit
