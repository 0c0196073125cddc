#include "tdsim/checkpoint/store.hpp"

#include <algorithm>
#include <unordered_map>

#include "corruption.hpp"
#include "index.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/support/quantities.hpp"
#include "tdsim/support/shell_words.hpp"

namespace tdsim::checkpoint {
namespace {

namespace fs = std::filesystem;
using disk::FrameFile;

FrameFile open_store_file(const fs::path& path, disk::Format format, uint64_t& offset, std::string& first_frame) {
  if (std::error_code error; !fs::exists(path, error)) throw disk::CorruptFile("{} is missing", path.string());
  FrameFile file = FrameFile::open(path, format, FrameFile::Use::reading);
  offset = file.begin();
  std::optional<std::string> frame = file.read(offset);
  if (!frame) throw disk::CorruptFile("{} is damaged: it has lost its end", path.string());
  first_frame = std::move(*frame);
  return file;
}

Store::Contents read_contents(const fs::path& directory) {
  uint64_t offset = 0;
  std::string store_id;
  BlockReader blocks(open_store_file(blocks_in(directory), blocks_format, offset, store_id));
  std::string first;
  const FrameFile index = open_store_file(index_in(directory), index_format, offset, first);
  auto index_header = from_bytes<IndexHeader>(first, index.layout());
  if (index.version() == 1) {
    index_header.header.command.revision = guest::Revision::first;
    index_header.header.machine = machine::from_format_1(index_header.header.machine);
  }
  if (store_id != to_bytes(index_header.store_id))
    throw disk::CorruptFile("{} is another store's", blocks_in(directory).string());

  std::vector<Entry> entries;
  while (std::optional<std::string> frame = index.read(offset))
    entries.push_back(from_bytes<Entry>(std::move(*frame), index.layout()));
  // If the writer's host crashed, the index may have reached the disk before the blocks. Such entries are dropped.
  for (; !entries.empty() && entries.back().blocks_size > blocks.file().size(); entries.pop_back()) {
    if (entries.back().is_last)
      throw disk::CorruptFile("{} is damaged: it has lost its end", blocks_in(directory).string());
  }
  return {directory,          index_header.header, std::move(blocks),
          std::move(entries), index.layout(),      index_header.fingerprint};
}

Checkpoint assemble(const Store::Contents& store, size_t number) {
  std::unordered_map<uint64_t, BlockId> latest;
  for (const Entry& entry : std::span(store.entries).first(number)) {
    for (const auto& [key, block] : entry.pages) latest[key] = block;
  }
  const auto join = [&](uint64_t first_key, uint64_t size) {
    std::string bytes;
    for (uint64_t offset = 0; offset < size; offset += guest::page_size) {
      bytes += store.blocks.get(latest[first_key + offset]);
      bytes.resize(std::min(size, offset + guest::page_size));
    }
    return bytes;
  };

  const Entry& entry = store.entries[number - 1];
  guest::Snapshot snapshot{join(state_key, entry.state_size)};
  snapshot.migrate_from(store.layout);
  for (const auto& [key, block] : latest) {
    if (key < state_key && block != BlockId::zeros) snapshot.pages.emplace_back(key);
  }
  std::ranges::sort(snapshot.pages, std::less());
  snapshot.contents.reserve(snapshot.pages.size() * guest::page_size);
  for (const Address page : snapshot.pages) snapshot.contents += store.blocks.get(latest[page.value()]);

  auto tables = from_bytes<StoredTables>(join(tables_key, entry.tables_size), store.layout);
  const auto warm = core::StateDelta::between({}, {.tables = std::move(tables.words)});
  return {std::move(snapshot), {.position = entry.position, .tables = warm, .history = tables.history}};
}

}  // namespace

Header Header::of(const job::Spec& spec, std::vector<std::string> options, std::string purpose) {
  return {spec.command_on_machine(), machine::to_toml(spec.machine, tables::catalog()), std::move(options),
          std::move(purpose)};
}

/// The stored machine is parsed and printed again, since a later release may have more settings.
bool Header::has_machine(const machine::Machine& other) const {
  const machine::Catalog catalog = tables::catalog();
  return machine::to_toml(machine::from_toml(machine, "the store's machine", catalog), catalog) ==
         machine::to_toml(other, catalog);
}

bool Store::is_in(const fs::path& directory) {
  std::error_code error;
  return fs::exists(index_in(directory), error);
}

Store::Store(const fs::path& directory) {
  if (std::error_code error; !is_in(directory) && !fs::exists(blocks_in(directory), error))
    throw Error("there are no checkpoints in '{}'; check the path, or make some with `tdsim checkpoint`",
                directory.string());
  contents_ = report_corruption([&] { return std::make_shared<const Contents>(read_contents(directory)); });
}

const fs::path& Store::directory() const { return contents_->directory; }
const Header& Store::header() const { return contents_->header; }
size_t Store::count() const { return contents_->entries.size() - (is_finished() ? 1 : 0); }
bool Store::is_finished() const { return !contents_->entries.empty() && contents_->entries.back().is_last; }
const std::string& Store::note() const { return contents_->entries.back().note; }

unsigned Store::layout() const { return contents_->layout; }

bool Store::has_model_of(const machine::Machine& machine) const {
  return contents_->fingerprint.table_revision == core::Fingerprint::of(machine).table_revision;
}

InstructionCount Store::position_of(size_t number) const {
  return number == 0 ? InstructionCount(0) : contents_->entries.at(number - 1).position;
}

uint64_t Store::bytes() const { return contents_->blocks.file().size() + fs::file_size(index_in(directory())); }

Checkpoint Store::read(size_t number) const {
  return report_corruption([&] { return assemble(*contents_, number); });
}

void Store::require_same_command(const job::Spec& spec) const {
  const auto require = [this](std::string_view name, const std::string& stored, const std::string& given) {
    if (stored == given) return;
    const auto shown = [](const std::string& text) { return text.empty() ? "none" : text; };
    throw Error("the store '{}' is of a run of {} with {} {}, and this one has {}; give the same, or use another store",
                directory().string(), header().command.arguments.front(), name, shown(stored), shown(given));
  };
  const guest::Command& stored = header().command;
  const guest::Command& given = spec.command;
  require("the arguments", shell_words(std::span(stored.arguments).subspan(1)),
          shell_words(std::span(given.arguments).subspan(1)));
  require("--env", shell_words(stored.environment), shell_words(given.environment));
  require("--stack", format_size(stored.stack_size), format_size(given.stack_size));
  require("--cores", std::to_string(stored.cpus), std::to_string(spec.machine.core.count));
}

}  // namespace tdsim::checkpoint
