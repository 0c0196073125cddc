#include "host/held_files.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "host/symbols.hpp"

namespace tdsim::guest {
namespace {

/// Writes only the pages that differ, so a mapping that was only read leaves the file and its time alone.
void write_changes(HostFile& file, int64_t offset, std::span<const std::byte> data) {
  const std::vector<std::byte> old = file.descriptor()->read(data.size(), offset).data;
  const auto differs = [&](size_t start) {
    return std::memcmp(&old[start], &data[start], std::min(page_size, old.size() - start)) != 0;
  };
  for (size_t start = 0; start < old.size(); start += page_size) {
    if (!differs(start)) continue;
    size_t end = start + page_size;
    while (end < old.size() && differs(end)) end += page_size;
    const int64_t flags = file.flags();
    file.set_flags(flags & ~abi::open_append);
    for (end = std::min(end, old.size()); start < end;)
      start += static_cast<size_t>(file.write(data.subspan(start, end - start), offset + static_cast<int64_t>(start)));
    file.set_flags(flags);
  }
}

Answer name_place(const HostFile& file, uint64_t offset) {
  const std::string path = file.name();
  const std::string name = path.substr(path.rfind('/') + 1);
  const std::optional<std::string> symbol = symbol_at(file.number(), offset);
  return abi::text_answer(symbol ? fmt::format("{} in {}", *symbol, name) : fmt::format("{}+{:#x}", name, offset));
}

}  // namespace

Answer HeldFiles::describe(const std::shared_ptr<HostFile>& file, bool holds) {
  abi::FileState state{.flags = static_cast<uint32_t>(file->flags())};
  if (holds && !file->is_readable()) throw Failure{EACCES};
  if (file->is_zero_device()) return {0, abi::to_bytes(state)};
  if (!file->is_regular()) throw Failure{ENODEV};
  const abi::Stat status = file->status();
  state.file = static_cast<FileId>(status.inode);
  state.size = static_cast<uint64_t>(status.size);
  state.position = static_cast<uint64_t>(file->seek(0, SEEK_CUR));
  if (holds && (!held_.contains(state.file) || !held_[state.file]->is_writable())) held_[state.file] = file;
  return {0, abi::to_bytes(state)};
}

std::optional<Answer> HeldFiles::serve(const Request& request, Descriptors& descriptors) {
  const auto [first, second, third, fourth, fifth] = request.numbers;
  const auto file = static_cast<FileId>(first);
  switch (request.service) {
    case Service::identify: return describe(descriptors.as<HostFile>(first, ENODEV), false);
    case Service::hold: return describe(descriptors.as<HostFile>(first, ENODEV), true);
    case Service::release: held_.erase(file); return Answer{};
    case Service::read_held:
      if (third < 0) throw Failure{EINVAL};
      return held_.at(file)->read(static_cast<size_t>(second), third);
    case Service::write_held: write_changes(*held_.at(file), second, request.data); return Answer{};
    case Service::name_place: return name_place(*held_.at(file), static_cast<uint64_t>(second));
    default: return std::nullopt;
  }
}

}  // namespace tdsim::guest
