#include "tdsim/guest/snapshot.hpp"

#include <algorithm>
#include <cstring>

#include "linux/kernel_archive.hpp"
#include "linux/restoring.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::guest {
namespace {

struct Description {
  isa::Hart hart;
  Kernel kernel;
  Program program;
  std::vector<Region> regions;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& hart& kernel& program& regions;
    if (!archive.is_exhausted()) transfer_additions(archive, kernel);
  }
};

constexpr int64_t description_part = -1;
constexpr size_t longest_row = 256;

}  // namespace

std::string Process::describe() const {
  Description description{harts_[0], *kernel_, *kernel_->program, memory_.regions().all()};
  description.kernel.conduct = conduct();
  return to_bytes(description);
}

Snapshot Snapshot::of(Process& process) {
  Snapshot snapshot{process.describe(), process.memory().written_pages()};
  snapshot.contents.resize(snapshot.pages.size() * page_size);
  const std::span<std::byte> room = std::as_writable_bytes(std::span(snapshot.contents));
  for (size_t index = 0; index < snapshot.pages.size(); ++index)
    process.memory().copy_page(snapshot.pages[index], room.subspan(index * page_size).first<page_size>());
  return snapshot;
}

/// The request's number is that of a page. The answer is a row of pages from there, and its result their address.
Answer Snapshot::answer(const Request& request) const {
  if (request.numbers[0] == description_part) return Answer::with_text(state);
  const auto first = static_cast<size_t>(request.numbers[0]);
  if (first >= pages.size()) return {};
  size_t count = 1;
  while (count < longest_row && first + count < pages.size() &&
         pages[first + count] == pages[first] + count * page_size)
    ++count;
  Answer row = Answer::with_text(std::string_view(contents).substr(first * page_size, count * page_size));
  row.result = static_cast<int64_t>(pages[first].value());
  return row;
}

void restore_program(const System& system, const Command& command) {
  system.memory.limit_residence(command.memory_limit);
  auto description = from_bytes<Description>(system.ask({Service::restore, {description_part}}).text());
  for (const Region& region : description.regions) system.memory.map(region);
  for (int64_t next = 0;;) {
    const Answer row = system.ask({Service::restore, {next}});
    if (row.data.empty()) break;
    system.memory.overwrite(Address(static_cast<uint64_t>(row.result)), row.data);
    next += static_cast<int64_t>(row.data.size() / page_size);
  }
  description.kernel.bookmark = system.kernel.bookmark;
  description.kernel.program = std::make_shared<Program>(std::move(description.program));
  system.kernel = std::move(description.kernel);
  system.hart = description.hart;
}

}  // namespace tdsim::guest
