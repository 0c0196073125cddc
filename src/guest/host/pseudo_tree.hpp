// What /proc and /sys hold. They describe the guest, never the simulator or its host.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "host/descriptors.hpp"
#include "host/held_files.hpp"

namespace tdsim::guest {

/// Contents are made only when they are asked for.
struct PseudoNode {
  struct Text {
    std::function<std::string()> read;
  };
  struct Directory {
    std::function<std::vector<PseudoNode>()> children;
  };
  struct Link {
    std::function<std::string()> target;
    /// If there is one, following the link leads straight to it.
    std::shared_ptr<OpenFile> file;
  };

  std::string name;
  std::variant<Text, Directory, Link> content;
};

class PseudoTree {
 public:
  PseudoTree(World& world, const Descriptors& descriptors, const HeldFiles& held,
             std::function<std::string()> working_directory)
      : world_(world), descriptors_(descriptors), held_(held), working_directory_(std::move(working_directory)) {}

  /// The path is absolute, and leads through no link. The node is good for the present request.
  /// Whether it has a file of this name that stands in for the host's in /etc, which tells of its users and its name.
  bool replaces_in_etc(const std::string& name) const;
  std::optional<PseudoNode> find(const std::string& path) const;
  std::optional<abi::Stat> status(const std::string& path) const;

 private:
  using Nodes = std::vector<PseudoNode>;

  Nodes devices() const;
  Nodes processes() const;
  Nodes about(const std::shared_ptr<const Portrait>& portrait, size_t thread, bool is_whole_process) const;
  Nodes open_descriptors() const;

  World& world_;
  const Descriptors& descriptors_;
  const HeldFiles& held_;
  std::function<std::string()> working_directory_;
};

/// An open file or directory of the tree.
class PseudoFile : public OpenFile {
 public:
  PseudoFile(const PseudoTree& tree, std::string path, int64_t flags)
      : OpenFile(flags), tree_(tree), path_(std::move(path)), status_(tree.status(path_).value()) {}

  Answer read(size_t size, int64_t offset) override;
  int64_t seek(int64_t offset, int whence) override;
  Answer list(size_t size) override;
  abi::Stat status() override { return status_; }
  std::string name() const override { return path_; }

 private:
  template <class Content>
  Content content(int error_if_another) const;

  const PseudoTree& tree_;
  std::string path_;
  abi::Stat status_;
  std::optional<std::string> text_;  ///< It is made anew whenever it is read from the start.
  int64_t position_ = 0;
  Listing listing_;
};

}  // namespace tdsim::guest
