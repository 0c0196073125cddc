#include "host/resolver.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "tdsim/support/error.hpp"
#include "tdsim/support/overloaded.hpp"

namespace tdsim::guest {
namespace {

/// Linux allows 40, but an absolute link may be tried twice.
constexpr int most_links = 80;

std::optional<PseudoPath> stand_in_for(const disk::Status& status) {
  if (status.system == disk::System::ordinary) return std::nullopt;
  return PseudoPath{status.system == disk::System::proc ? "/proc" : "/sys"};
}

bool is_within(std::string_view path, std::string_view directory) {
  return path.starts_with(directory) && (path.size() == directory.size() || path[directory.size()] == '/');
}

/// A sysroot may have such directories, with nothing in them.
bool is_never_in_sysroot(std::string_view path) {
  return path == "/" || is_within(path, "/dev") || is_within(path, "/proc") || is_within(path, "/sys");
}

/// The C library reads these unasked, and the host's would make results differ between hosts.
bool is_never_on_host(std::string_view path) {
  return path == "/etc/ld.so.cache" || path == "/etc/ld.so.preload" || path == "/etc/localtime";
}

void count_link(int& links) {
  if (++links > most_links) throw Failure{ELOOP};
}

}  // namespace

Resolver::Resolver(const Surroundings& surroundings, Descriptors& descriptors, const PseudoTree& tree)
    : disk_(*surroundings.disk), descriptors_(descriptors), tree_(tree) {
  const std::filesystem::path& sysroot = surroundings.sysroot;
  try {
    if (!sysroot.empty()) sysroot_ = start_at(sysroot);
  } catch (const Failure&) {
    throw Error("the sysroot {} is not a directory; give the one that holds lib/ld-linux-riscv64-lp64d.so.1",
                sysroot.string());
  }
  try {
    root_ = start_at("/");
    change_directory(HostEntry{start_at(surroundings.working_directory), "."});
  } catch (const Failure& failure) {
    throw Error("cannot open the working directory: {}; start from another",
                std::generic_category().message(failure.error));
  }
}

std::shared_ptr<const HostDescriptor> Resolver::start_at(const std::string& path) const {
  return std::make_shared<HostDescriptor>(disk_, disk_.perform({disk::Operation::start, {.name = path}}));
}

std::shared_ptr<const HostDescriptor> Resolver::open_directory(const disk::Name& name) const {
  return std::make_shared<HostDescriptor>(disk_, disk_.perform({disk::Operation::open, name, {O_PATH | O_DIRECTORY}}));
}

/// Opens a whole row of directories at once, if the disk can.
std::shared_ptr<const HostDescriptor> Resolver::open_plain_directories(const disk::Name& row) const {
  const disk::Reply reply = disk_.perform({disk::Operation::descend, row});
  return reply.result == -ENOSYS ? nullptr : std::make_shared<HostDescriptor>(disk_, reply);
}

bool Resolver::exists(const Place& place) const {
  const auto* entry = std::get_if<HostEntry>(&place);
  return entry == nullptr || find_status(disk_, entry->on_disk());
}

Place Resolver::resolve(int64_t directory, const std::string& path, LastLink last, bool may_be_empty) const {
  if (path.empty() && !may_be_empty) throw Failure{ENOENT};
  int links = 0;
  if (directory == AT_FDCWD || path.starts_with('/'))
    return follow(working_directory_, path.empty() ? "." : path, last, links);
  const Place start = descriptors_.entry(directory).file;
  return path.empty() ? start : follow(enter(start), path, last, links);
}

/// An absolute path leads into the sysroot if it names something there.
Place Resolver::follow(const Directory& start, std::string_view path, LastLink last, int& links) const {
  if (!path.starts_with('/')) return walk(start, path, last, links);
  if (sysroot_ && !is_never_in_sysroot(path)) {
    try {
      if (Place place = walk(sysroot_, path, last, links); exists(place)) return place;
    } catch (const Failure& failure) {
      if (failure.error == ELOOP) throw;
    }
  }
  if (is_never_on_host(path)) throw Failure{ENOENT};
  return walk(root_, path, last, links);
}

Place Resolver::walk(Directory directory, std::string_view path, LastLink last, int& links) const {
  while (true) {
    path.remove_prefix(std::min(path.size(), path.find_first_not_of('/')));
    const size_t last_slash = path.rfind('/', path.find_last_not_of('/'));
    if (const auto* host = std::get_if<0>(&directory); host != nullptr && last_slash != std::string_view::npos) {
      if (auto parent = open_plain_directories({(*host)->handle(), std::string(path.substr(0, last_slash))})) {
        directory = std::move(parent);
        path.remove_prefix(last_slash + 1);
      }
    }
    const std::string name(path.empty() ? "." : path.substr(0, path.find('/')));
    path.remove_prefix(std::min(path.size(), name.size()));
    if (path.find_first_not_of('/') != std::string_view::npos) {
      directory = enter(step(directory, name, true, links));
      continue;
    }
    const bool has_slash = !path.empty();
    Place place = step(directory, name, last == LastLink::follow || (last == LastLink::keep && has_slash), links);
    if (!has_slash) return place;
    if (auto* entry = std::get_if<HostEntry>(&place)) {
      entry->name += '/';
    } else {
      enter(place);
    }
    return place;
  }
}

Place Resolver::step(const Directory& directory, const std::string& name, bool follows, int& links) const {
  if (const auto* pseudo = std::get_if<PseudoPath>(&directory)) return step_in_tree(*pseudo, name, follows, links);
  const HostEntry entry{std::get<0>(directory), name};
  if (tree_.replaces_in_etc(name) && std::get<0>(directory)->path() == "/etc") return PseudoPath{"/etc/" + name};
  const std::optional<disk::Status> status = find_status(disk_, entry.on_disk());
  if (!status) return entry;
  if (const std::optional<PseudoPath> pseudo = stand_in_for(*status)) return *pseudo;
  if (!follows || !S_ISLNK(status->mode)) return entry;
  count_link(links);
  const std::string target = checked(disk_.perform({disk::Operation::read_link, entry.on_disk()})).text();
  return follow(directory, target, LastLink::follow, links);
}

Place Resolver::step_in_tree(const PseudoPath& directory, const std::string& name, bool follows, int& links) const {
  if (name == ".") return directory;
  if (name == "..") {
    const std::string parent = directory.path.substr(0, directory.path.rfind('/'));
    return parent.empty() ? Place(HostEntry{root_, "."}) : PseudoPath{parent};
  }
  const PseudoPath place{directory.path + "/" + name};
  const std::optional<PseudoNode> node = tree_.find(place.path);
  if (!node) throw Failure{ENOENT};
  const auto* link = std::get_if<PseudoNode::Link>(&node->content);
  if (link == nullptr || !follows) return place;
  if (link->file) return link->file;
  count_link(links);
  // An absolute target here is the host's own name for a file, so the sysroot has no say.
  const std::string target = link->target();
  return walk(target.starts_with('/') ? Directory(root_) : directory, target, LastLink::follow, links);
}

Resolver::Directory Resolver::enter(const Place& place) const {
  if (const auto* entry = std::get_if<HostEntry>(&place)) {
    const auto directory = open_directory(entry->on_disk());
    const std::optional<PseudoPath> pseudo = stand_in_for(directory->status_when_opened());
    return pseudo ? Directory(*pseudo) : directory;
  }
  if (const auto* pseudo = std::get_if<PseudoPath>(&place)) {
    if (!S_ISDIR(tree_.status(pseudo->path).value_or(abi::Stat{}).mode)) throw Failure{ENOTDIR};
    return *pseudo;
  }
  OpenFile& file = *std::get<std::shared_ptr<OpenFile>>(place);
  if (!S_ISDIR(file.status().mode)) throw Failure{ENOTDIR};
  const auto* host_file = dynamic_cast<HostFile*>(&file);
  return host_file != nullptr ? Directory(open_directory({host_file->descriptor().handle(), "."}))
                              : PseudoPath{file.name()};
}

std::string Resolver::real_path(const Place& place) const {
  const auto of_entry = [this](const HostEntry& entry) {
    const HostDescriptor file(disk_, disk_.perform({disk::Operation::open, entry.on_disk(), {O_PATH}}));
    if (file.status_when_opened().links == 0) throw Failure{ENOENT};
    return file.path();
  };
  return std::visit(Overloaded{of_entry, [](const PseudoPath& pseudo) { return pseudo.path; },
                               [](const std::shared_ptr<OpenFile>& file) { return file->name(); }},
                    place);
}

}  // namespace tdsim::guest
