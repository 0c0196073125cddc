// The shadow's names. It learns the real ones as they are looked up, and is changed only in memory.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "shadow/contents.hpp"

namespace tdsim::disk {

/// Ends a call with an error number.
struct Refusal {
  int error;
};

struct Node {
  Status status;
  /// The real path. Empty if the guest made it.
  std::string original;
  std::string link_target;
  /// Once it has been changed.
  std::optional<Contents> contents;
  /// A null entry is a name that has been removed.
  std::map<std::string, std::shared_ptr<Node>> entries;

  /// Where it was last seen.
  std::weak_ptr<Node> parent;
  std::string name;
};

/// What cannot be done throws Refusal, as Linux would fail.
class Tree {
 public:
  using Pointer = std::shared_ptr<Node>;

  struct Entry {
    Pointer directory;
    std::string name;
    /// Whether a slash followed the name.
    bool wants_directory = false;
  };

  explicit Tree(Disk& real);

  /// The path is absolute and free of links.
  Pointer at_real_path(const std::string& path);
  /// Null if there is none.
  Pointer find(const Entry& entry);
  Pointer get(const Entry& entry);
  std::vector<std::string> names_in(const Node& directory);
  static std::string path_of(const Node& node);
  void require_access(const Node& node, int mode);

  Pointer make_nameless(const Node& directory, uint32_t mode);
  Pointer make(const Entry& entry, uint32_t mode);
  void link(const Pointer& node, const Entry& entry);
  void unlink(const Entry& entry, bool as_directory);
  void rename(const Entry& from, const Entry& to, int64_t flags);

 private:
  Pointer look_up(const std::string& path);
  void require_free(const Entry& entry);
  void require_removable(const Node& node, bool as_directory);
  static void place(const Entry& entry, const Pointer& node);
  static void remove(const Entry& entry, Node& node);

  Disk& real_;
  Pointer root_;
  /// So that the names of one real file lead to one node.
  std::map<Identity, Pointer> linked_;
  uint64_t last_inode_ = ~uint64_t{0};
};

}  // namespace tdsim::disk
