#include "writer.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <random>
#include <utility>

#include "tdsim/support/plain_archive.hpp"

namespace tdsim::checkpoint {
namespace {

constexpr size_t largest_transcript_block = 4 << 20;
/// The death of the host may lose the checkpoints of so long. That of the process loses only the one in progress.
constexpr std::chrono::seconds between_synchronizations(5);

/// Both files are drafts until there is a checkpoint in them.
std::filesystem::path draft_of(const std::filesystem::path& path) { return path.string() + ".new"; }

}  // namespace

Writer::Writer(std::filesystem::path directory, Heading heading, const guest::Surroundings& surroundings)
    : directory_(std::move(directory)), cover_{0, std::move(heading)}, witness_(surroundings) {
  std::random_device entropy;
  cover_.number = uint64_t{entropy()} << 32 | entropy();
  std::error_code error;
  std::filesystem::create_directories(directory_, error);
  if (error || access(directory_.c_str(), W_OK | X_OK) != 0)
    throw Error("cannot write the store '{}'; give --store a directory that you can write", directory_.string());
  // The directory itself may be locked as --out.
  lock_ = open((directory_ / "checkpoints.lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    close(lock_);
    throw Error("another run is writing the store '{}'; wait for it, or give another --store", directory_.string());
  }
}

Writer::~Writer() {
  unlink(draft_of(blocks_in(directory_)).c_str());
  unlink((directory_ / "checkpoints.lock").c_str());
  close(lock_);
}

guest::Answer Writer::perform(const guest::Request& request, guest::Bookmark& bookmark) {
  Testimony& testimony = transcript_.emplace_back();
  guest::Answer answer = witness_.record(request, bookmark, testimony);
  transcript_size_ += sizeof testimony + testimony.exchange.data.size();
  if (transcript_size_ > largest_transcript_block) put_transcript();
  return answer;
}

void Writer::add(guest::Process& process, tables::Tables& tables, tables::BranchHistory history) {
  guest::Memory& memory = process.memory();
  std::array<char, guest::page_size> copy{};
  for (const Address page : count_ == 0 ? memory.written_pages() : memory.pages_in_trial()) {
    memory.copy_page(page, std::as_writable_bytes(std::span(copy)));
    put_page(page.value(), {copy.data(), copy.size()});
  }
  entry_.position = process.position();
  entry_.state_size = put_in_pages(state_key, process.describe());
  entry_.tables_size = put_in_pages(tables_key, to_bytes(StoredTables{history, timediv::State::of(tables).tables}));
  put_entry();
  if (count_++ != 0) process.keep_trial();
  process.begin_trial();
}

void Writer::finish(InstructionCount length, std::string note) {
  entry_.is_last = true;
  entry_.position = length;
  entry_.note = std::move(note);
  put_entry();
  index_->synchronize();
}

BlockWriter& Writer::blocks() {
  if (blocks_) return *blocks_;
  return blocks_.emplace(
      disk::FrameFile::create(draft_of(blocks_in(directory_)), blocks_format, to_bytes(cover_.number)));
}

void Writer::put_page(uint64_t key, std::string_view bytes) {
  BlockWriter::Lineage& lineage = lineages_[key];
  if (blocks().put(bytes, lineage)) entry_.pages.emplace_back(key, lineage.id());
}

uint64_t Writer::put_in_pages(uint64_t first_key, std::string bytes) {
  const uint64_t size = bytes.size();
  bytes.resize(align_up(size, guest::page_size));
  for (size_t offset = 0; offset < size; offset += guest::page_size)
    put_page(first_key + offset, std::string_view(bytes).substr(offset, guest::page_size));
  return size;
}

void Writer::put_transcript() {
  if (!transcript_.empty()) entry_.transcript.push_back(blocks().put(to_bytes(transcript_)));
  transcript_.clear();
  transcript_size_ = 0;
}

/// The index speaks only of blocks that have been written.
void Writer::put_entry() {
  put_transcript();
  const disk::FrameFile& file = blocks().file();
  if (entry_.is_last || Clock::now() - synchronized_ > between_synchronizations) {
    file.synchronize();
    if (index_) index_->synchronize();
    synchronized_ = Clock::now();
  }
  if (!index_) {
    std::filesystem::remove(index_in(directory_));
    std::filesystem::rename(file.path(), blocks_in(directory_));
    index_.emplace(disk::FrameFile::create(index_in(directory_), index_format, to_bytes(cover_)));
  }
  entry_.blocks_size = file.size();
  index_->append(to_bytes(std::exchange(entry_, {})));
}

}  // namespace tdsim::checkpoint
