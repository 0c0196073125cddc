// A process's threads, in the order of their ids.
//
// The kernel looks through them on every entry, and a moment copies them, so neither may take time for each of
// thousands. They are kept in groups. Copies of a table share a group until one changes it, and a search passes over a
// group whose summary shows that it has no thread of the kind wanted.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "linux/thread.hpp"

namespace tdsim::guest {

/// A reference to a thread lasts until a thread is added or removed, or `summarise` is called.
class ThreadTable {
 public:
  /// A search is shown every thread of its kind, and perhaps others.
  enum class Kind : uint8_t { any = 1, ready_or_on_cpu = 2, waiting_for_news = 4, signalled = 8, in_sigwait = 16 };

  ThreadTable() : ThreadTable(std::vector<Thread>(1)) {}
  explicit ThreadTable(const std::vector<Thread>& threads);

  size_t size() const { return size_; }
  std::vector<Thread> all() const;
  int32_t first_id() const { return groups_.front().members->threads.front().id; }
  /// Null if there is none.
  Thread* find(int32_t id);
  /// Its id must be above all others.
  void add(const Thread& thread);
  void remove(int32_t id);

  /// The first thread from an id on for which `test` holds, or null.
  template <class Test>
  Thread* find_if(Kind kind, Test test, int32_t from = 0) {
    for (size_t index = from == 0 ? 0 : group_of(from); index < groups_.size(); ++index) {
      if (!groups_[index].may_have(kind)) continue;
      for (Thread& thread : groups_[index].open()) {
        if (thread.id >= from && test(thread)) return &thread;
      }
    }
    return nullptr;
  }
  template <class Action>
  void for_each(Kind kind, Action action) {
    find_if(kind, [&action](Thread& thread) {
      action(thread);
      return false;
    });
  }

  std::vector<Thread*> timed_out_by(uint64_t time);
  /// When the first wait is up.
  uint64_t next_timeout() const;
  /// The CPUs that threads have had and left.
  uint64_t claimed_cpus() const;
  /// Up to `most` of those that wait on a futex for any of some bits, in the order in which they came.
  std::vector<Thread*> waiting_on(Address futex, Wait::Event event, uint32_t bits, size_t most);

  /// Call at the end of each entry into the kernel.
  void summarise();

 private:
  struct Waiter {
    uint64_t futex;
    uint64_t ticket;
    int32_t id;
    uint32_t bits;
    Wait::Event event;

    auto operator<=>(const Waiter&) const = default;
  };
  struct Members {
    std::vector<Thread> threads;
    std::vector<Waiter> waiters;  ///< Sorted. It is part of the summary.
  };
  struct Group {
    std::shared_ptr<Members> members;
    /// The summary does not hold while the group is open.
    bool is_open = true;
    uint8_t kinds = 0;
    uint64_t next_timeout = no_time;
    uint64_t claimed_cpus = 0;

    bool may_have(Kind kind) const { return is_open || (kinds & static_cast<uint8_t>(kind)) != 0; }
    std::vector<Thread>& open();
    void summarise();
  };

  /// The last whose first thread is not after this id.
  size_t group_of(int32_t id) const;

  std::vector<Group> groups_;
  size_t size_ = 0;
};

}  // namespace tdsim::guest
