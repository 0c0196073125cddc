#include "tdsim/guest/memory.hpp"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <atomic>
#include <cstring>
#include <map>
#include <thread>
#include <vector>

#include "harness/simulation.hpp"
#include "tdsim/guest/versions.hpp"

namespace tdsim::guest {
namespace {

constexpr Address origin{0x10'0000};
constexpr Protection read_write = readable | writable;

Range pages(uint64_t first, uint64_t count) {
  return {origin + first * page_size, origin + (first + count) * page_size};
}

TEST(Memory, RefusesAnAccessThatEndsOnAForbiddenPage) {
  Memory memory(Rewindable::no);
  memory.map({pages(0, 1), read_write});
  memory.map({pages(1, 1), readable});
  const Address straddling = origin + page_size - 2;
  uint32_t value = 1;
  EXPECT_FALSE(memory.store(straddling, uint32_t{0x11223344}));
  EXPECT_TRUE(memory.load(straddling, value));
  EXPECT_EQ(value, 0U) << "a store that faults changes nothing";
  EXPECT_FALSE(memory.load(straddling + page_size, value));
  EXPECT_FALSE(memory.fetch(origin, value));
}

TEST(Memory, HasNothingBeyondItsLimit) {
  const Memory memory(Rewindable::no);
  uint64_t value = 0;
  for (const Address address : {Memory::limit - 4, Memory::limit, Address(uint64_t{1} << 47), Address::never()}) {
    EXPECT_FALSE(memory.load(address, value));
    EXPECT_FALSE(memory.view(address, 16));
  }
}

TEST(Memory, FindsTheHighestGapThatFits) {
  Memory memory(Rewindable::no);
  memory.map({pages(3, 1), 0});
  memory.map({pages(6, 4), readable});
  EXPECT_EQ(memory.regions().find_gap(pages(0, 8), 2 * page_size), pages(4, 2).begin);
  EXPECT_EQ(memory.regions().find_gap(pages(0, 8), 3 * page_size), origin);
  EXPECT_EQ(memory.regions().find_gap(pages(0, 8), 4 * page_size), std::nullopt);
}

/// The readable words of the first eight pages, each with whether it is writable.
using Picture = std::map<uint64_t, std::pair<uint64_t, bool>>;

Picture picture_of(const Memory& memory) {
  Picture picture;
  for (Address address = origin; address < pages(0, 8).end; address += 8) {
    if (uint64_t word = 0; memory.load(address, word))
      picture[address.value()] = {word, memory.permits(address, 8, writable)};
  }
  return picture;
}

void change_at_random(Memory& memory, test::Dice& dice, bool may_store_directly) {
  const Range range = pages(dice.between(0, 5), dice.between(1, 3));
  const Address address = range.begin + dice.between(0, page_size);
  switch (dice.between(0, 11)) {
    case 0:
    case 1: memory.map({range, read_write}); break;
    case 2: memory.unmap(range); break;
    case 3: memory.protect(range, dice.pick<Protection>({0, readable, read_write})); break;
    case 4:
      memory.write(address, std::vector<std::byte>(dice.between(1, 5000), static_cast<std::byte>(dice.bits())));
      break;
    case 5:
      if (const Address near = address + dice.between(0, 4000) - 2000;
          may_store_directly && memory.permits(near, 1, writable)) {
        const std::byte& flags = (memory.base() + Memory::flags_offset)[address.value() / page_size];
        memory.prepare_direct_stores();
        for (int attempt = 0; attempt < 100 && (flags & std::byte{Memory::direct}) == std::byte{0}; ++attempt)
          memory.open_for_direct_stores(address);
        memory.base()[near.value()] = static_cast<std::byte>(dice.bits());
      }
      break;
    default: memory.store(address, static_cast<uint32_t>(dice.bits()));
  }
}

TEST(Memory, RewindsToAnyMarkAndReturnsToThePresent) {
  test::Dice dice(1);
  Memory memory(Rewindable::yes);
  std::vector<std::pair<UndoLog::Position, Picture>> marks;
  for (int round = 0; round < 150; ++round) {
    marks.emplace_back(memory.mark(), picture_of(memory));
    for (int change = 0; change < 20; ++change) change_at_random(memory, dice, true);
    const Picture present = picture_of(memory);
    for (int visit = 0; visit < 2; ++visit) {
      const auto& [position, picture] = marks[dice.between(0, marks.size() - 1)];
      memory.rewind_to(position);
      ASSERT_TRUE(picture_of(memory) == picture) << "round " << round;
      for (int change = 0; change < 5; ++change) change_at_random(memory, dice, false);
    }
    memory.return_to_present();
    ASSERT_TRUE(picture_of(memory) == present) << "round " << round;
    if (marks.size() > 10) memory.forget_before(marks.erase(marks.begin())->first);
  }
}

/// For each of the first eight pages, whether it reads the zero page.
std::vector<bool> zero_pages_of(const Memory& memory) {
  std::vector<bool> all;
  for (uint64_t page = 0; page < 8; ++page) all.push_back(memory.reads_zero_page(pages(page, 1).begin));
  return all;
}

TEST(Memory, ReadsTheZeroPageFromAMappingUntilItsFirstWrite) {
  Memory memory(Rewindable::no, true);
  memory.map({pages(0, 4), read_write});
  memory.store(pages(1, 1).begin, uint64_t{0});
  memory.open_for_direct_stores(pages(1, 1).begin);
  EXPECT_EQ(zero_pages_of(memory), (std::vector{true, false, true, true, false, false, false, false}));
  memory.map({pages(1, 1), read_write});
  memory.store(pages(3, 1).begin - 1, uint16_t{0});
  EXPECT_EQ(zero_pages_of(memory), (std::vector{true, true, false, false, false, false, false, false}));
}

TEST(Memory, RewindsAndRollsBackWhichPagesAreTheZeroPage) {
  test::Dice dice(2);
  Memory memory(Rewindable::yes, true);
  for (int round = 0; round < 300; ++round) {
    const std::pair past(picture_of(memory), zero_pages_of(memory));
    const bool is_transaction = dice.one_in(2);
    UndoLog::Position mark = 0;
    is_transaction ? memory.begin_transaction() : void(mark = memory.mark());
    for (int change = 0; change < 8; ++change) change_at_random(memory, dice, false);
    const std::pair present(picture_of(memory), zero_pages_of(memory));
    is_transaction ? memory.roll_back() : memory.rewind_to(mark);
    ASSERT_TRUE(std::pair(picture_of(memory), zero_pages_of(memory)) == past) << "round " << round;
    if (is_transaction) continue;
    memory.return_to_present();
    ASSERT_TRUE(std::pair(picture_of(memory), zero_pages_of(memory)) == present) << "round " << round;
    memory.forget_all();
  }
}

/// A view copies its first thousand pages at once, and leaves later ones remote until they are used often.
void use_up_free_pages(Memory& view) {
  uint64_t word = 0;
  for (Address page = pages(100, 1100).begin; page < pages(100, 1100).end; page += page_size) view.load(page, word);
}

/// A few words of each page, which are too few to make a view copy it.
Picture glance_at(const Memory& memory, const std::vector<Address>& words) {
  Picture picture;
  for (const Address address : words) {
    if (uint64_t word = 0; memory.load(address, word))
      picture[address.value()] = {word, memory.reads_zero_page(address)};
  }
  return picture;
}

// The reference is a plain memory that has had the same changes.
TEST(SharedMemory, ShowsEachVersionAndGoesOnFromItAsAPlainMemoryWould) {
  for (uint64_t seed = 0; seed < 150; ++seed) {
    SCOPED_TRACE(seed);
    const bool has_zero_page = seed % 2 == 0;
    VersionWriter writer;
    const VersionReader reader(writer.file().name());
    Memory shared(Rewindable::no, has_zero_page, {&writer});
    Memory view(Rewindable::yes, has_zero_page, {.is_view = true});
    Memory plain(Rewindable::yes, has_zero_page);
    test::Dice dice(seed);
    std::vector<Address> words;
    const auto change = [&](std::initializer_list<Memory*> memories, int count, bool may_store_directly) {
      for (; count > 0; --count) {
        const uint64_t own_seed = dice.bits();
        const bool is_word = !dice.one_in(3);
        if (is_word) words.push_back(origin + 8 * dice.between(0, 8 * page_size / 8 - 1));
        for (Memory* memory : memories) {
          test::Dice own(own_seed);
          is_word ? void(memory->store(words.back() + 2, static_cast<uint16_t>(own_seed)))
                  : change_at_random(*memory, own, may_store_directly);
        }
        if (words.size() > 6) words.erase(words.begin());
      }
    };
    for (Memory* memory : {&shared, &plain}) {
      memory->map({pages(0, 8), read_write});
      memory->map({pages(100, 1100), read_write});
    }
    const Version older = shared.keep_version();
    change({&shared, &plain}, 40, !has_zero_page);
    const Version version = shared.keep_version();
    const std::vector<Region> regions = shared.regions().all();
    writer.release(older);
    for (int later = 0; later < 3; ++later, shared.keep_version()) change({&shared}, 15, !has_zero_page);

    view.show(reader, version, regions);
    if (!dice.one_in(4)) use_up_free_pages(view);
    std::vector<std::pair<UndoLog::Position, UndoLog::Position>> marks;
    for (int round = 0; round < 6; ++round) {
      ASSERT_TRUE(glance_at(view, words) == glance_at(plain, words));
      marks.emplace_back(view.mark(), plain.mark());
      change({&view, &plain}, 4, false);
      const auto [in_view, in_plain] = dice.pick(marks);
      view.rewind_to(in_view);
      plain.rewind_to(in_plain);
      ASSERT_TRUE(glance_at(view, words) == glance_at(plain, words));
      change({&view, &plain}, 2, false);
      view.return_to_present();
      plain.return_to_present();
    }
    ASSERT_TRUE(picture_of(view) == picture_of(plain));
  }
}

TEST(SharedMemory, KeepsAWordForAScatteredStoreAndNothingOnceItsVersionIsReleased) {
  VersionWriter writer;
  Memory shared(Rewindable::no, false, {&writer});
  shared.map({pages(0, 1000), read_write});
  for (uint64_t page = 0; page < 1000; ++page) shared.store(pages(page, 1).begin, page);
  const Version version = shared.keep_version();
  for (uint64_t page = 0; page < 1000; ++page) shared.store(pages(page, 1).begin, uint64_t{0});
  EXPECT_EQ(writer.footprint(), 1000 * 16U);
  writer.release(version);
  EXPECT_EQ(writer.footprint(), 0U);
}

TEST(SharedMemory, ShowsAVersionWhileTheWriterChangesIt) {
  constexpr uint64_t count = 2000;
  VersionWriter writer;
  const VersionReader reader(writer.file().name());
  Memory shared(Rewindable::no, false, {&writer});
  shared.map({pages(0, count), read_write});
  const auto word_of = [](uint64_t number) { return origin + number * 8 * 61; };
  const uint64_t words = count * page_size / (uint64_t{8} * 61);
  for (uint64_t number = 0; number < words; ++number) shared.store(word_of(number), number);
  const Version version = shared.keep_version();

  std::atomic<uint64_t> changing{0};
  const std::jthread other([&] {
    for (; changing < words; ++changing) shared.store(word_of(changing), ~uint64_t{0});
  });
  uint64_t wrong = 0;
  for (uint64_t number = 0; number < words; number = changing)
    wrong += reader.read_word(word_of(number), version) != number;
  EXPECT_EQ(wrong, 0U);
}

TEST(RegionMap, FindsTheHighestGapThatASearchPageByPageFinds) {
  test::Dice dice(1);
  RegionMap regions;
  const auto random_range = [&](uint64_t max_pages) {
    const Address begin(dice.between(0, 60) * page_size);
    return Range{begin, begin + dice.between(1, max_pages) * page_size};
  };
  for (int round = 0; round < 3000; ++round) {
    const Region changed{random_range(6), static_cast<Protection>(dice.between(0, 2))};
    regions.replace(changed, dice.one_in(3) ? std::vector<Region>{} : std::vector{changed});
    const Range bounds = random_range(40);
    const uint64_t size = dice.between(1, 4) * page_size;
    std::optional<Address> highest;
    for (Address begin = bounds.begin; begin + size <= bounds.end; begin += page_size) {
      if (regions.is_free({begin, begin + size})) highest = begin;
    }
    ASSERT_EQ(regions.find_gap(bounds, size), highest) << "round " << round;
  }
}

/// The writer saves the page, changes it, starts a version and saves a word of it, all while the reader is in mid-page.
TEST(Versions, StayTheSameWhileTheWriterGoesOnToLaterOnes) {
  VersionWriter writer;
  Mapping guest(origin.value() + page_size, PROT_NONE, 0);
  guest.share(0, guest.size(), PROT_READ | PROT_WRITE, writer.file());
  const auto store = [&](Range range, uint64_t value) {
    writer.before_write(range, guest.data());
    std::memcpy(guest.data() + range.end.value() - sizeof value, &value, sizeof value);
  };
  const Range first_word{origin, origin + 8};
  const Range last_word{origin + page_size - 8, origin + page_size};
  const VersionReader reader(writer.file().name());
  std::atomic<Version> shown{};
  std::atomic<uint64_t> begun{0};
  std::atomic<uint64_t> ended{0};
  constexpr uint64_t rounds = 20'000;
  uint64_t wrong = 0;
  std::thread reading([&] {
    for (uint64_t round = 1; round <= rounds; ++round) {
      while (begun != round) std::this_thread::yield();
      std::array<uint64_t, page_size / 8> words{};
      reader.read_page(origin, shown, std::as_writable_bytes(std::span(words)));
      wrong += words.back() != round ? 1U : 0U;
      ended = round;
    }
  });
  for (uint64_t round = 1; round <= rounds; ++round) {
    store(last_word, round);
    shown = writer.keep();
    store(first_word, 0);
    begun = round;
    for (uint64_t delay = round % 512; delay > 0 && ended != round;) --delay;
    store(pages(0, 1), 0);
    const Version later = writer.keep();
    store(last_word, 0);
    while (ended != round) std::this_thread::yield();
    writer.release(shown);
    writer.release(later);
  }
  reading.join();
  EXPECT_EQ(wrong, 0U);
}

}  // namespace
}  // namespace tdsim::guest
