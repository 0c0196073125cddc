#include "host/pseudo_tree.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

#include "host/proc_files.hpp"

namespace tdsim::guest {
namespace {

using Nodes = std::vector<PseudoNode>;

PseudoNode text_node(std::string name, std::function<std::string()> read) {
  return {std::move(name), PseudoNode::Text{std::move(read)}};
}
PseudoNode directory_node(std::string name, std::function<Nodes()> children) {
  return {std::move(name), PseudoNode::Directory{std::move(children)}};
}
PseudoNode link(std::string name, const std::string& target) {
  return {std::move(name), PseudoNode::Link{[target] { return target; }}};
}

struct FixedFile {
  std::string_view path;
  std::string_view text;
};

constexpr auto fixed_files = std::to_array<FixedFile>({
    {"/etc/group", "root:x:0:\nuser:x:1000:\nnogroup:x:65534:\n"},
    {"/etc/hostname", "tdsim\n"},
    {"/etc/hosts", "127.0.0.1\tlocalhost tdsim\n::1\tlocalhost\n"},
    {"/etc/machine-id", "7d5100000000400080000000000000a1\n"},
    {"/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files\n"},
    {"/etc/os-release", "NAME=Linux\nID=linux\nPRETTY_NAME=Linux\n"},
    {"/etc/passwd",
     "root:x:0:0:root:/root:/bin/sh\nuser:x:1000:1000:user:/home/user:/bin/sh\n"
     "nobody:x:65534:65534:nobody:/nonexistent:/bin/false\n"},
    {"/etc/resolv.conf", ""},
    {"/etc/timezone", "Etc/UTC\n"},
    {"/proc/filesystems", "\text4\nnodev\tproc\nnodev\tsysfs\n"},
    {"/proc/loadavg", "1.00 1.00 1.00 1/1 1000\n"},
    {"/proc/sys/kernel/hostname", "tdsim\n"},
    {"/proc/sys/kernel/ngroups_max", "65536\n"},
    {"/proc/sys/kernel/ostype", "Linux\n"},
    {"/proc/sys/kernel/pid_max", "4194304\n"},
    {"/proc/sys/kernel/random/boot_id", "7d510000-0000-4000-8000-0000000000b0\n"},
    {"/proc/sys/vm/mmap_min_addr", "65536\n"},
    {"/proc/sys/vm/overcommit_memory", "1\n"},
});

/// The fixed files below a directory, whose path ends in a slash.
Nodes fixed_nodes(const std::string& directory) {
  Nodes nodes;
  for (const FixedFile& file : fixed_files) {
    if (!file.path.starts_with(directory)) continue;
    const size_t end = file.path.find('/', directory.size());
    const std::string name(file.path.substr(directory.size(), end - directory.size()));
    if (end == std::string_view::npos) {
      nodes.push_back(text_node(name, [&file] { return std::string(file.text); }));
    } else if (nodes.empty() || nodes.back().name != name) {
      nodes.push_back(directory_node(name, [path = directory + name + "/"] { return fixed_nodes(path); }));
    }
  }
  return nodes;
}

PseudoNode line(std::string name, const std::string& text) {
  return text_node(std::move(name), [text] { return text + "\n"; });
}
PseudoNode directory_of(std::string name, Nodes children) {
  return directory_node(std::move(name), [children = std::move(children)] { return children; });
}

/// The contents of /sys/devices/system/cpu: one package, with one thread to a core.
Nodes processor_nodes(uint32_t cpus) {
  const uint64_t all = low_bits(cpus);
  Nodes nodes;
  for (uint32_t cpu = 0; cpu < cpus; ++cpu) {
    const auto topology = [=] {
      return Nodes{line("core_id", std::to_string(cpu)),
                   line("core_siblings", cpu_mask_text(all, cpus)),
                   line("core_siblings_list", cpu_list_text(all)),
                   line("physical_package_id", "0"),
                   line("thread_siblings", cpu_mask_text(uint64_t{1} << cpu, cpus)),
                   line("thread_siblings_list", std::to_string(cpu))};
    };
    nodes.push_back(directory_of(fmt::format("cpu{}", cpu), {directory_node("topology", topology)}));
  }
  nodes.push_back(line("kernel_max", "63"));
  for (const char* name : {"online", "possible", "present"}) nodes.push_back(line(name, cpu_list_text(all)));
  return nodes;
}

}  // namespace

bool PseudoTree::replaces_in_etc(const std::string& name) const {
  return context_.revision != Revision::first && std::ranges::count(fixed_files, "/etc/" + name, &FixedFile::path) != 0;
}

Nodes PseudoTree::sys_nodes() const {
  ProcInfo proc_info;
  context_.request->fill_proc_info(proc_info);
  const PseudoNode processors = directory_node("cpu", [cpus = proc_info.cpus] { return processor_nodes(cpus); });
  return {directory_of("devices", {directory_of("system", {processors})})};
}

Nodes PseudoTree::proc_nodes() const {
  const auto proc_info = std::make_shared<ProcInfo>();
  context_.request->fill_proc_info(*proc_info);
  const uint64_t uptime = context_.time() - abi::start_of_time;
  const std::string process = std::to_string(abi::process_id);
  Nodes nodes = fixed_nodes("/proc/");
  nodes.insert(nodes.end(), {
                                directory_node(process, [=, this] { return process_nodes(proc_info, 0, true); }),
                                link("self", process),
                                link("thread-self", fmt::format("{}/task/{}", process, proc_info->calling_thread)),
                                link("mounts", "self/mounts"),
                                text_node("cpuinfo", [=] { return processors_text(*proc_info); }),
                                text_node("meminfo", memory_text),
                                text_node("stat", [=] { return system_stat_text(*proc_info, uptime); }),
                                text_node("uptime", [=] { return uptime_text(*proc_info, uptime); }),
                                text_node("version", version_text),
                            });
  return nodes;
}

Nodes PseudoTree::process_nodes(const std::shared_ptr<const ProcInfo>& proc_info, size_t thread,
                                bool is_whole_process) const {
  const ProcInfo::Thread& task = proc_info->threads.at(thread);
  const uint64_t time = is_whole_process ? proc_info->processor_time : task.processor_time;
  const auto path_of = [this](FileId file) { return held_.path_of(file); };
  Nodes nodes{
      text_node("auxv", [=] { return proc_info->auxiliary_vector; }),
      text_node("cgroup", [] { return "0::/\n"; }),
      text_node("cmdline", [=] { return proc_info->arguments; }),
      text_node("comm", [=] { return task.name + "\n"; }),
      {"cwd", PseudoNode::Link{working_directory_}},
      text_node("environ", [=] { return proc_info->environment; }),
      link("exe", proc_info->program_path),
      directory_node("fd", [this] { return open_descriptors(); }),
      text_node("maps", [=] { return maps_text(*proc_info, path_of); }),
      text_node("mountinfo", [] { return "1 0 0:1 / / rw - ext4 /dev/root rw\n"; }),
      text_node("mounts", [] { return "/dev/root / ext4 rw 0 0\nproc /proc proc ro 0 0\nsysfs /sys sysfs ro 0 0\n"; }),
      link("root", "/"),
      text_node("stat", [=] { return stat_text(*proc_info, task, time); }),
      text_node("statm", [=] { return statm_text(*proc_info); }),
      text_node("status", [=] { return status_text(*proc_info, task); }),
  };
  if (!is_whole_process) return nodes;
  nodes.push_back(directory_node("task", [=, this] {
    Nodes tasks;
    for (size_t index = 0; index < proc_info->threads.size(); ++index) {
      tasks.push_back(directory_node(std::to_string(proc_info->threads[index].id),
                                     [=, this] { return process_nodes(proc_info, index, false); }));
    }
    return tasks;
  }));
  return nodes;
}

Nodes PseudoTree::open_descriptors() const {
  Nodes nodes;
  for (size_t number = 0; number < descriptors_.entries().size(); ++number) {
    if (const std::shared_ptr<OpenFile>& file = descriptors_.entries()[number].file)
      nodes.push_back({std::to_string(number), PseudoNode::Link{[file] { return file->name(); }, file}});
  }
  return nodes;
}

std::optional<PseudoNode> PseudoTree::find(const std::string& path) const {
  if (path == "/proc") return directory_node("proc", [this] { return proc_nodes(); });
  if (path == "/etc") return directory_node("etc", [] { return fixed_nodes("/etc/"); });
  if (path == "/sys") return directory_node("sys", [this] { return sys_nodes(); });
  const size_t slash = path.rfind('/');
  const std::optional<PseudoNode> parent = slash == 0 ? std::nullopt : find(path.substr(0, slash));
  const auto* directory = parent ? std::get_if<PseudoNode::Directory>(&parent->content) : nullptr;
  if (directory == nullptr) return std::nullopt;
  for (PseudoNode& child : directory->children()) {
    if (child.name == path.substr(slash + 1)) return std::move(child);
  }
  return std::nullopt;
}

std::optional<abi::Stat> PseudoTree::status(const std::string& path) const {
  // In the order of the alternatives of `PseudoNode::content`.
  constexpr std::array<uint32_t, 3> modes{S_IFREG | 0444, S_IFDIR | 0555, S_IFLNK | 0777};
  const std::optional<PseudoNode> node = find(path);
  if (!node) return std::nullopt;
  return MetadataTable::describe_emulated(context_.metadata.inode_named(path), modes.at(node->content.index()));
}

template <class Content>
Content PseudoFile::content(int error_if_another) const {
  const std::optional<PseudoNode> node = tree_.find(path_);
  if (!node) throw Failure{ESRCH};
  if (!std::holds_alternative<Content>(node->content)) throw Failure{error_if_another};
  return std::get<Content>(node->content);
}

Answer PseudoFile::read(size_t size, int64_t offset) {
  const auto start = static_cast<size_t>(offset == own_position ? position_ : offset);
  if (start == 0 || !text_) text_ = content<PseudoNode::Text>(EISDIR).read();
  Answer answer = abi::text_answer(std::string_view(*text_).substr(std::min(start, text_->size()), size));
  if (offset == own_position) position_ += answer.result;
  return answer;
}

int64_t PseudoFile::seek(int64_t offset, int whence) {
  if (S_ISDIR(status_.mode)) return listing_.seek(offset, whence);
  if (whence == SEEK_CUR && __builtin_add_overflow(offset, position_, &offset)) throw Failure{EINVAL};
  if (offset < 0 || (whence != SEEK_SET && whence != SEEK_CUR)) throw Failure{EINVAL};
  return position_ = offset;
}

Answer PseudoFile::list(size_t size) {
  const auto names = [this] {
    std::vector<std::string> all{".", ".."};
    for (const PseudoNode& child : content<PseudoNode::Directory>(ENOTDIR).children()) all.push_back(child.name);
    return all;
  };
  return listing_.next(size, names, [this](const std::string& name) {
    return name.starts_with('.') ? status_ : tree_.status(path_ + "/" + name);
  });
}

}  // namespace tdsim::guest
