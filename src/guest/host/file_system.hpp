// The services that take paths: the host's files, seen through the sysroot from the guest's own working directory.
#pragma once

#include <fcntl.h>

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "host/channel.hpp"
#include "host/resolver.hpp"
#include "tdsim/guest/local_host.hpp"

namespace tdsim::guest {

class FileSystem {
 public:
  FileSystem(const Surroundings& surroundings, World& world, Descriptors& descriptors, const HeldFiles& held);

  Answer serve(const Request& request);
  /// For the guest's stdin. Null if the guest sees a file of tdsim's at that path. Throws Error.
  std::shared_ptr<OpenFile> open_input(const std::string& path);

 private:
  void fix_times(const Place& place);
  /// Empty for what is not the host's.
  static std::optional<disk::Name> name_on_host(const Place& place);
  /// For changes, which only the host's files allow.
  static disk::Name changeable(const Place& place);

  disk::Reply demand(const disk::Call& call) const { return checked(world_.disk->perform(call)); }
  disk::Status status_on_host(const disk::Name& name) const;

  /// Where the request's path leads, given the flags of a *at call.
  Place look_up(int64_t flags) const;
  Place entry_at(int64_t directory, const std::string& path) const;

  std::shared_ptr<OpenFile> open(const Place& place, int64_t flags, mode_t mode);
  std::shared_ptr<OpenFile> open_on_host(const disk::Name& name, int64_t flags, mode_t mode);
  std::shared_ptr<OpenFile> open_fifo(std::shared_ptr<Pipe>& pipe, const abi::Stat& status, int64_t flags);
  abi::Stat status(const Place& place);
  int64_t access(const Place& place, int mode);
  std::string read_link(const Place& place) const;
  void change_mode(const Place& place, mode_t mode);
  void link(const Place& old_place, const Place& new_place);
  void change_entry(const Request& request);
  void make_node(const disk::Name& name, mode_t mode);
  void set_times(const disk::Name& name, std::span<const std::byte> data);
  Facts& note_creation(const disk::Name& name);
  void note_new_entries(const disk::Name& name);
  void note_new_status(const disk::Name& name);

  World& world_;
  Descriptors& descriptors_;
  PseudoTree tree_;
  Resolver resolver_;
  mode_t creation_mask_ = 022;
  /// The named pipes that the guest made, by inode. They join its threads. Any other leads to a process of the host's.
  std::map<uint64_t, std::shared_ptr<Pipe>> fifos_;
};

}  // namespace tdsim::guest
