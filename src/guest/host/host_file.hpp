// Open files that are the host's: files, directories, devices and the standard streams.
#pragma once

#include "host/host_descriptor.hpp"
#include "host/listing.hpp"
#include "host/open_file.hpp"

namespace tdsim::guest {

class HostFile : public OpenFile {
 public:
  HostFile(World& world, HostDescriptor descriptor, int64_t flags);

  const HostDescriptor& descriptor() const { return descriptor_; }
  Facts& facts() const { return facts_; }
  bool is_regular() const { return S_ISREG(mode()); }
  bool is_zero_device() const;
  /// Where a seek would lead.
  int64_t place_at(int64_t offset, int whence) const;
  /// Whether it may hold a lock that belongs to this open file, rather than to the process.
  bool has_lock = false;

  void set_flags(int64_t flags) override;
  Answer read(size_t size, int64_t offset) override;
  int64_t write(std::span<const std::byte> data, int64_t offset) override;
  int64_t seek(int64_t offset, int whence) override;
  Answer list(size_t size) override;
  int64_t unread() override;
  abi::Stat status() override { return world_.facts.describe(descriptor_.status()); }
  std::string name() const override { return descriptor_.path(); }
  void note_close() override;

 private:
  uint32_t mode() const { return descriptor_.status_when_opened().mode; }
  /// One of Linux's memory devices, such as /dev/null, by its minor number.
  bool is_device(unsigned minor_number) const;

  World& world_;
  HostDescriptor descriptor_;
  Facts& facts_;
  int64_t position_ = 0;  ///< In a regular file.
  Listing listing_;
};

/// One of the three standard streams. Whatever it is, it looks like a pipe that is always ready.
class Stream : public OpenFile {
 public:
  Stream(World& world, int guest_number, int host_number);

  Answer read(size_t size, int64_t offset) override;
  int64_t write(std::span<const std::byte> data, int64_t offset) override;
  uint32_t events() const override { return is_readable() ? can_read : can_write; }
  uint64_t wakeups() const override { return transfers_; }
  abi::Stat status() override { return FileFacts::describe_own(inode_, S_IFIFO | 0600); }
  std::string name() const override { return "pipe:[" + std::to_string(inode_) + "]"; }

 private:
  World& world_;
  disk::Handle handle_;
  uint64_t inode_;
  uint64_t transfers_ = 0;
};

}  // namespace tdsim::guest
