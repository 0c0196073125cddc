#include "linux/mappings.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::guest {

void fill_from_file(System& system, Range range, int64_t descriptor, uint64_t offset) {
  for (uint64_t done = 0; done < range.size(); done += transfer_size) {
    const auto size = static_cast<int64_t>(std::min(transfer_size, range.size() - done));
    const Answer answer = system.ask({Service::read, {descriptor, size, static_cast<int64_t>(offset + done)}});
    if (answer.result < 0) throw Failure{answer.result == -EBADF ? EACCES : ENODEV};
    system.write(range.begin + done, answer.data);
    if (answer.result < size) return;
  }
}

void write_back(System& system, Range range) {
  for (const SharedFile& file : system.kernel.shared_files) {
    const Range part = file.range.within(range);
    for (Address next = part.begin; next < part.end; next += transfer_size) {
      const auto data = system.memory.view(next, std::min(transfer_size, part.end - next));
      const auto offset = static_cast<int64_t>(file.offset + (next - file.range.begin));
      if (data) system.ask({.service = Service::write_back, .numbers = {file.handle, offset}, .data = *data});
    }
  }
}

void release_shared_files(System& system, Range range) {
  write_back(system, range);
  std::vector<SharedFile> kept;
  for (const SharedFile& file : system.kernel.shared_files) {
    for (const Range outside : {Range{Address(0), range.begin}, Range{range.end, Memory::limit}}) {
      const Range part = file.range.within(outside);
      if (!part.empty()) kept.push_back({part, file.handle, file.offset + (part.begin - file.range.begin)});
    }
  }
  system.kernel.shared_files = std::move(kept);
}

}  // namespace tdsim::guest
