// Descriptors that stand for events: eventfd, timerfd, signalfd and epoll.
#pragma once

#include <cstdint>
#include <list>
#include <memory>

#include "host/open_file.hpp"

namespace tdsim::guest {

class EventFile : public OpenFile {
 public:
  EventFile(int64_t flags, const char* kind) : OpenFile(flags | abi::open_read_write), kind_(kind) {}

  abi::Stat status() override { return FileFacts::describe_own(4, 0600); }
  std::string name() const override { return "anon_inode:[" + kind_ + "]"; }

 private:
  std::string kind_;
};

class CounterFile : public EventFile {
 public:
  CounterFile(int64_t flags, uint64_t count, bool is_semaphore)
      : EventFile(flags, "eventfd"), count_(count), is_semaphore_(is_semaphore) {}

  Answer read(size_t size, int64_t offset) override;
  int64_t write(std::span<const std::byte> data, int64_t offset) override;
  uint32_t events() const override { return (count_ > 0 ? can_read : 0) | (count_ < largest ? can_write : 0); }
  uint64_t wakeups() const override { return changes_; }

 private:
  static constexpr uint64_t largest = ~uint64_t{1};

  uint64_t count_;
  bool is_semaphore_;
  uint64_t changes_ = 0;
};

class TimerFile : public EventFile {
 public:
  /// Its clock read zero when the wall clock read `origin`.
  TimerFile(const World& world, int64_t flags, uint64_t origin)
      : EventFile(flags, "timerfd"), world_(world), origin_(origin) {}

  abi::TimerSetting setting() const;
  void set(const abi::TimerSetting& setting, bool is_absolute);

  Answer read(size_t size, int64_t offset) override;
  uint32_t events() const override { return ticks() > 0 ? can_read : 0; }
  uint64_t wakeups() const override { return rounds_; }
  uint64_t alarm() const override { return ticks() > 0 ? abi::no_time : expiry_; }

 private:
  uint64_t ticks() const;
  uint64_t next_expiry() const;

  const World& world_;
  uint64_t origin_;
  uint64_t expiry_ = abi::no_time;  ///< The first that has not been read.
  uint64_t period_ = 0;
  uint64_t rounds_ = 0;
};

class SignalFile : public EventFile {
 public:
  SignalFile(const World& world, int64_t flags) : EventFile(flags, "signalfd"), world_(world) {}

  uint64_t mask = 0;

  Answer read(size_t size, int64_t offset) override;
  uint32_t events() const override { return (world_.request->pending_signals & mask) != 0 ? can_read : 0; }
  uint64_t wakeups() const override { return reads_; }

 private:
  const World& world_;
  uint64_t reads_ = 0;
};

class Epoll : public EventFile {
 public:
  explicit Epoll(int64_t flags) : EventFile(flags, "eventpoll") {}

  void change(int64_t operation, int64_t descriptor, const std::shared_ptr<OpenFile>& file, abi::EpollEvent event);
  /// Gives -EAGAIN if there are none.
  Answer collect(size_t most);

  uint32_t events() const override;
  uint64_t wakeups() const override;

 private:
  /// It lasts as long as the open file, even if that loses the descriptor.
  struct Watch {
    int64_t descriptor;
    std::weak_ptr<OpenFile> file;
    abi::EpollEvent event;
    std::optional<uint64_t> reported_wakeups;

    uint32_t news() const;
  };

  bool reaches(const OpenFile& file) const;

  std::list<Watch> watches_;  ///< Those last reported come last, so that none is starved.
};

}  // namespace tdsim::guest
