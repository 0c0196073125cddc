// System calls that name files.
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include "linux/calls.hpp"
#include "linux/pseudo_files.hpp"

namespace tdsim::guest {
namespace {

constexpr std::string_view own_program = "/proc/self/exe";

/// The path in an argument, with the one link that only the kernel can follow.
std::string path_in(const Call& call, size_t index) {
  std::string path = call.path(index);
  return path == own_program ? call.kernel.program_path : path;
}

/// For the many calls whose first arguments are a directory and a path.
Answer ask_at(const Call& call, Service service, int64_t first = 0, int64_t second = 0) {
  return call.ask({service, {call.integer(0), first, second}, path_in(call, 1)});
}

Result openat(Call& call) {
  if (const std::optional<std::string> text = pseudo_file(call, call.path(1))) {
    return call
        .ask({.service = Service::open_text, .numbers = {call.integer(2)}, .data = std::as_bytes(std::span(*text))})
        .result;
  }
  return ask_at(call, Service::open, call.integer(2), call.integer(3)).result;
}

Result newfstatat(Call& call) {
  const Answer answer = ask_at(call, Service::status, call.integer(3));
  call.write(call.address(2), answer.data);
  return answer.result;
}

Answer descriptor_status(const Call& call) { return call.ask({Service::status, {call.integer(0), AT_EMPTY_PATH}}); }

Result fstat(Call& call) {
  const Answer answer = descriptor_status(call);
  call.write(call.address(1), answer.data);
  return answer.result;
}

Result statx(Call& call) {
  const Answer answer = ask_at(call, Service::status, call.integer(2) & (AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW));
  if (answer.result < 0) return answer.result;
  const auto status = abi::from_bytes<abi::Stat>(answer.data);
  const statx_timestamp time{status.modified.seconds, static_cast<uint32_t>(status.modified.nanoseconds)};
  struct statx extended {};  // Its layout is the same on every architecture.
  extended.stx_mask = STATX_BASIC_STATS;
  extended.stx_blksize = static_cast<uint32_t>(status.block_size);
  extended.stx_nlink = status.links;
  extended.stx_uid = status.user;
  extended.stx_gid = status.group;
  extended.stx_mode = static_cast<uint16_t>(status.mode);
  extended.stx_ino = status.inode;
  extended.stx_size = static_cast<uint64_t>(status.size);
  extended.stx_blocks = static_cast<uint64_t>(status.blocks);
  extended.stx_atime = extended.stx_ctime = extended.stx_mtime = time;
  extended.stx_dev_minor = static_cast<uint32_t>(status.device);
  call.put(call.address(4), extended);
  return 0;
}

/// Every file system is an ext4 of a terabyte, half empty.
Result describe_file_system(Call& call, const Answer& status) {
  constexpr uint64_t ext4 = 0xef53;
  constexpr uint64_t blocks = uint64_t{1} << 28;
  constexpr uint64_t longest_name = 255;
  if (status.result < 0) return status.result;
  call.put(call.address(1), std::array<uint64_t, 15>{ext4, page_size, blocks, blocks / 2, blocks / 2, blocks,
                                                     blocks / 2, 0, longest_name, page_size});
  return 0;
}

Result statfs(Call& call) {
  return describe_file_system(call, call.ask({Service::status, {AT_FDCWD}, path_in(call, 0)}));
}
Result fstatfs(Call& call) { return describe_file_system(call, descriptor_status(call)); }

Result readlinkat(Call& call) {
  if (call.integer(3) <= 0) return -EINVAL;
  const Answer answer = ask_at(call, call.path(1) == own_program ? Service::real_path : Service::read_link);
  const int64_t size = std::min(answer.result, call.integer(3));
  if (size > 0) call.write(call.address(2), std::span(answer.data).first(static_cast<size_t>(size)));
  return size;
}

Result getcwd(Call& call) {
  Answer answer = call.ask({Service::real_path, {AT_FDCWD}, "."});
  if (answer.result < 0) return answer.result;
  answer.data.push_back(std::byte{0});
  if (answer.data.size() > call.number(1)) return -ERANGE;
  call.write(call.address(0), answer.data);
  return answer.result + 1;
}

Result truncate(Call& call) {
  const int64_t descriptor = call.ask({Service::open, {AT_FDCWD, abi::open_write_only}, call.path(0)}).result;
  if (descriptor < 0) return descriptor;
  const int64_t result = call.ask({Service::truncate, {descriptor, call.offset(1)}}).result;
  call.ask({Service::close, {descriptor}});
  return result;
}

Result utimensat(Call& call) {
  const abi::Timespec modified =
      call.is_null(2) ? abi::Timespec{0, UTIME_NOW} : call.get<abi::Timespec>(call.address(2) + sizeof(abi::Timespec));
  const int64_t flags = call.is_null(1) ? AT_EMPTY_PATH : call.integer(3);
  return call
      .ask({Service::set_times,
            {call.integer(0), flags, modified.seconds, modified.nanoseconds},
            call.is_null(1) ? "" : call.path(1)})
      .result;
}

/// renameat2 and linkat.
template <Service What>
Result relink(Call& call) {
  return call.ask({What, {call.integer(0), call.integer(2), call.integer(4)}, call.path(1), call.path(3)}).result;
}

/// The guest has one user, who can give a file only to itself.
template <size_t First>
Result chown(Call& call) {
  const auto keeps = [&](size_t index) { return call.integer(index) == -1 || call.integer(index) == abi::user_id; };
  return keeps(First) && keeps(First + 1) ? 0 : -EPERM;
}

Result symlinkat(Call& call) {
  return call.ask({Service::symbolic_link, {call.integer(1)}, call.path(2), call.path(0)}).result;
}
Result mkdirat(Call& call) { return ask_at(call, Service::make_directory, call.integer(2)).result; }
Result unlinkat(Call& call) { return ask_at(call, Service::unlink, call.integer(2)).result; }
Result faccessat(Call& call) { return ask_at(call, Service::access, call.integer(2)).result; }
Result faccessat2(Call& call) { return ask_at(call, Service::access, call.integer(2), call.integer(3)).result; }
Result fchmodat(Call& call) { return ask_at(call, Service::change_mode, call.integer(2)).result; }
Result fchmod(Call& call) {
  return call.ask({Service::change_mode, {call.integer(0), call.integer(1), AT_EMPTY_PATH}}).result;
}
Result chdir(Call& call) { return call.ask({Service::change_directory, {AT_FDCWD}, call.path(0)}).result; }
Result fchdir(Call& call) { return call.ask({Service::change_directory, {call.integer(0)}, "."}).result; }
Result umask(Call& call) { return call.ask({Service::set_creation_mask, {call.integer(0)}}).result; }

constexpr auto calls = std::to_array<SystemCall>({
    {8, always<-EOPNOTSUPP>},   // getxattr
    {9, always<-EOPNOTSUPP>},   // lgetxattr
    {10, always<-EOPNOTSUPP>},  // fgetxattr
    {11, always<0>},            // listxattr
    {12, always<0>},            // llistxattr
    {13, always<0>},            // flistxattr
    {17, getcwd},
    {34, mkdirat},
    {35, unlinkat},
    {36, symlinkat},
    {37, relink<Service::link>},
    {43, statfs},
    {44, fstatfs},
    {45, truncate},
    {48, faccessat},
    {49, chdir},
    {50, fchdir},
    {52, fchmod},
    {53, fchmodat},
    {54, chown<2>},  // fchownat
    {55, chown<1>},  // fchown
    {56, openat},
    {78, readlinkat},
    {79, newfstatat},
    {80, fstat},
    {88, utimensat},
    {166, umask},
    {276, relink<Service::rename>},
    {291, statx},
    {439, faccessat2},
});

}  // namespace

std::span<const SystemCall> path_calls() { return calls; }

}  // namespace tdsim::guest
