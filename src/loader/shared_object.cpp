#include "shared_object.hpp"

#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "tdsim/support/error.hpp"

namespace tdsim::loader {

SharedObject::SharedObject(const std::string& bytes, const std::string& path)
    : descriptor_(memfd_create("tdsim-plugin", MFD_CLOEXEC)),
      name_(fmt::format("/proc/{}/fd/{}", getpid(), descriptor_)) {
  const auto fail = [&](std::string reason) {
    if (reason.starts_with(name_ + ": ")) reason.erase(0, name_.size() + 2);
    unload();
    return Error("cannot load the plug-in {}: {}", path, reason);
  };
  if (descriptor_ < 0 || write(descriptor_, bytes.data(), bytes.size()) != static_cast<ssize_t>(bytes.size()))
    throw fail(std::generic_category().message(errno));
  handle_ = dlopen(name_.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle_ == nullptr) throw fail(dlerror());
  const auto last = reinterpret_cast<const plugin::binary::Entry* (*)()>(dlsym(handle_, "tdsim_plugins_1"));
  for (const auto* entry = last != nullptr ? last() : nullptr; entry != nullptr; entry = entry->next)
    entries_.insert(entries_.begin(), entry);
  if (entries_.empty())
    throw fail("it registers nothing; add a line such as const tdsim::plugin::Register<Mine> mine(\"mine\");");
}

SharedObject::~SharedObject() { unload(); }

/// Some libraries cannot be unloaded. The descriptor then stays open, since another with its number would have the same
/// name, and dlopen would return this copy for it.
void SharedObject::unload() {
  if (handle_ != nullptr) dlclose(handle_);
  if (dlopen(name_.c_str(), RTLD_NOW | RTLD_NOLOAD) == nullptr) close(descriptor_);
}

std::vector<uint64_t> SharedObject::entry_offsets() const {
  link_map* map = nullptr;
  dlinfo(handle_, RTLD_DI_LINKMAP, static_cast<void*>(&map));
  std::vector<uint64_t> offsets;
  offsets.reserve(entries_.size());
  for (const auto* entry : entries_) offsets.push_back(reinterpret_cast<uintptr_t>(entry) - map->l_addr);
  return offsets;
}

}  // namespace tdsim::loader
