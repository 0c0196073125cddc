#include "tdsim/guest/versions.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstring>

namespace tdsim::guest {
namespace {

constexpr uint64_t line_size = 64;
constexpr uint64_t chunk_size = 1 << 20;
/// Freed chunks beyond these are given back to the host.
constexpr size_t max_resident_free_slots = 64;

/// Each member is the offset in the log of the newest such record. That is a multiple of eight, so the low bits are
/// free.
struct PageHeads {
  uint64_t page;   ///< Bit 0 says that the page is written.
  uint64_t words;  ///< Bits 0 to 2 count the page's word records since the latest version.
};
constexpr uint64_t written_bit = 1, spare_bits = 7;

/// It begins with what `PageHeads::page` was. If that says that the page was written, its bytes follow.
using PageRecord = uint64_t;
struct WordRecord {
  uint64_t previous;  ///< In the line's chain. Bits 0 to 2 say which word of the line this record has.
  uint64_t value;
};

/// The parts of the shared file, which is sparse.
class SharedLayout {
 public:
  static constexpr uint64_t guest_size = uint64_t{1} << 38;
  static constexpr uint64_t max_chunks = 1 << 19;
  static constexpr uint64_t line_heads = guest_size;
  static constexpr uint64_t page_heads = line_heads + guest_size / line_size * sizeof(uint64_t);
  static constexpr uint64_t chunk_slots = page_heads + guest_size / page_size * sizeof(PageHeads);
  static constexpr uint64_t slots = chunk_slots + max_chunks * sizeof(uint32_t);
  static constexpr uint64_t size = slots + max_chunks * chunk_size;

  explicit SharedLayout(const Mapping& mapping) : start_(mapping.data()) {}

  std::byte* guest() const { return start_; }
  uint64_t& head_of_line(Address address) const { return at<uint64_t>(line_heads, address.value() / line_size); }
  PageHeads& heads_of_page(Address address) const { return at<PageHeads>(page_heads, address.value() / page_size); }
  uint32_t& slot_of(uint64_t chunk) const { return at<uint32_t>(chunk_slots, chunk % max_chunks); }
  template <class Record>
  Record& record(uint64_t offset) const {
    return at<Record>(slots + slot_of(offset / chunk_size) * chunk_size + (offset & ~spare_bits) % chunk_size, 0);
  }

 private:
  template <class T>
  T& at(uint64_t part, uint64_t index) const {
    return reinterpret_cast<T*>(start_ + part)[index];
  }

  std::byte* start_;
};

uint64_t acquire(uint64_t& head) { return std::atomic_ref(head).load(std::memory_order_acquire); }

/// A reader must see the record if it sees the head, and the head if it sees the change that follows.
void publish(uint64_t& head, uint64_t value) {
  std::atomic_ref(head).store(value, std::memory_order_release);
  std::atomic_thread_fence(std::memory_order_release);
}

}  // namespace

// The log begins at its second chunk, so that a head of 0 is older than any version.
VersionWriter::VersionWriter()
    : file_(SharedLayout::size), mapping_(SharedLayout::size, PROT_NONE, 0), end_(chunk_size), first_chunk_(1) {
  mapping_.share(0, SharedLayout::size, PROT_READ | PROT_WRITE, file_);
}

Version VersionWriter::keep() {
  kept_.insert(latest_ = end_);
  return Version(latest_);
}

void VersionWriter::release(Version version) {
  kept_.erase(kept_.find(static_cast<uint64_t>(version)));
  for (; first_chunk_ < (end_ - footprint()) / chunk_size; ++first_chunk_, slots_.pop_front()) {
    free_slots_.push_back(slots_.front());
    if (free_slots_.size() > max_resident_free_slots)
      file_.discard(SharedLayout::slots + free_slots_.rbegin()[max_resident_free_slots] * chunk_size, chunk_size);
  }
}

/// Returns the record's offset. No record crosses the end of a chunk.
uint64_t VersionWriter::append(size_t size) {
  if (end_ % chunk_size + size > chunk_size) end_ = align_up(end_, chunk_size);
  if (end_ / chunk_size == first_chunk_ + slots_.size()) {
    if (free_slots_.empty()) free_slots_.push_back(slot_count_++);
    SharedLayout(mapping_).slot_of(end_ / chunk_size) = slots_.emplace_back(free_slots_.back());
    free_slots_.pop_back();
  }
  return (end_ += size) - size;
}

void VersionWriter::before_write(Range range, const std::byte* base) {
  for (Address page = page_of(range.begin); page < range.end; page += page_size) {
    PageHeads& heads = SharedLayout(mapping_).heads_of_page(page);
    const bool is_written = (heads.page & written_bit) != 0;
    if (!kept_.empty() && heads.page < latest_) {
      const Range part = range.within({page, page + page_size});
      const Address word(align_down(part.begin.value(), 8));
      const bool has_many_words = heads.words >= latest_ && (heads.words & spare_bits) == spare_bits;
      is_written&& part.end <= word + 8 && !has_many_words ? save_word(word, base) : save_page(page, base);
    }
    if (!is_written) publish(heads.page, heads.page | written_bit);
  }
}

/// It frees the pages a few at a time, so that the host never holds both them and their records.
void VersionWriter::clear(Range range) {
  const SharedLayout layout(mapping_);
  for (Address begin = range.begin; begin < range.end; begin += chunk_size) {
    const Address end = std::min(range.end, begin + chunk_size);
    for (Address page = begin; page < end; page += page_size) {
      uint64_t& head = layout.heads_of_page(page).page;
      if (!kept_.empty() && head < latest_) save_page(page, layout.guest());
      publish(head, head & ~written_bit);
    }
    file_.discard(begin.value(), end - begin);
  }
}

void VersionWriter::use_huge_page(Address block) {
  mapping_.make_huge_page(block.value());
  const uint64_t heads = SharedLayout::page_heads + block.value() / page_size * sizeof(PageHeads);
  mapping_.make_huge_page(align_down(heads, host_huge_page_size));
}

void VersionWriter::save_page(Address page, const std::byte* base) {
  const SharedLayout layout(mapping_);
  uint64_t& head = layout.heads_of_page(page).page;
  const uint64_t size = (head & written_bit) != 0 ? page_size : 0;
  const uint64_t offset = append(sizeof(PageRecord) + size);
  auto* const record = &layout.record<PageRecord>(offset);
  *record = head;
  std::memcpy(record + 1, base + page.value(), size);
  publish(head, offset | (head & written_bit));
}

void VersionWriter::save_word(Address address, const std::byte* base) {
  const SharedLayout layout(mapping_);
  const uint64_t offset = append(sizeof(WordRecord));
  auto& record = layout.record<WordRecord>(offset);
  uint64_t& line_head = layout.head_of_line(address);
  record.previous = line_head | address.value() % line_size / 8;
  std::memcpy(&record.value, base + address.value(), sizeof record.value);
  publish(line_head, offset);
  uint64_t& page_head = layout.heads_of_page(address).words;
  publish(page_head, offset | (page_head >= latest_ ? (page_head & spare_bits) + 1 : 1));
}

VersionReader::VersionReader(SharedFile::Name name) : mapping_(SharedLayout::size, PROT_NONE, 0) {
  mapping_.share(0, SharedLayout::size, PROT_READ, SharedFile(name));
}

bool VersionReader::is_written(Address page, Version version) const { return read(page, version, {}); }

bool VersionReader::read_page(Address page, Version version, std::span<std::byte, page_size> copy) const {
  return read(page, version, copy);
}

uint64_t VersionReader::read_word(Address address, Version version) const {
  uint64_t value = 0;
  read(address, version, std::as_writable_bytes(std::span(&value, 1)));
  return value;
}

/// Reads whole words of one page. If the writer saves the page meanwhile, a word record may be newer than that copy of
/// the page, and hold a later value. The second try finds the copy, and so knows where the word records end.
[[gnu::always_inline]] inline bool VersionReader::read(Address address, Version version,
                                                       std::span<std::byte> copy) const {
  while (true) {
    if (const std::optional<bool> is_written = try_to_read(address, version, copy)) return *is_written;
  }
}

[[gnu::always_inline]] inline std::optional<bool> VersionReader::try_to_read(Address address, Version version,
                                                                             std::span<std::byte> copy) const {
  const SharedLayout layout(mapping_);
  const auto first = static_cast<uint64_t>(version);
  PageHeads& heads = layout.heads_of_page(address);
  uint64_t head = acquire(heads.page);
  // Reading a page that was never written would make the host allocate it.
  if (head < first && (head & written_bit) != 0) {
    std::ranges::copy(std::span(layout.guest() + address.value(), copy.size()), copy.begin());
    std::atomic_thread_fence(std::memory_order_acquire);
    head = acquire(heads.page);
  }
  uint64_t oldest = ~uint64_t{0};
  for (; head >= first; head = layout.record<PageRecord>(head)) oldest = head & ~spare_bits;
  if ((head & written_bit) == 0) {
    std::ranges::fill(copy, std::byte{0});
    return false;
  }
  if (oldest != ~uint64_t{0}) {
    const auto* const saved = reinterpret_cast<const std::byte*>(&layout.record<PageRecord>(oldest) + 1);
    std::ranges::copy(std::span(saved + address.value() % page_size, copy.size()), copy.begin());
  }

  if (acquire(heads.words) < first) return true;
  for (Address line(align_down(address.value(), line_size)); line < address + copy.size(); line += line_size) {
    for (uint64_t offset = acquire(layout.head_of_line(line)); offset >= first;) {
      const auto& record = layout.record<WordRecord>(offset);
      const uint64_t place = line + 8 * (record.previous & spare_bits) - address;
      if (offset < oldest && place < copy.size()) std::memcpy(&copy[place], &record.value, sizeof record.value);
      offset = record.previous & ~spare_bits;
    }
  }
  if (oldest == ~uint64_t{0} && acquire(heads.page) >= first) return std::nullopt;
  return true;
}

}  // namespace tdsim::guest
