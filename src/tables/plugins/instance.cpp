#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "tdsim/support/error.hpp"
#include "tdsim/tables/plugin_instance.hpp"

namespace tdsim::tables {
namespace {

/// For the object and its arrays. Only the pages that they use cost anything.
constexpr size_t max_plugin_bytes = size_t{256} << 20;

}  // namespace

class PluginInstance::Setup final : public plugin::Setup {
 public:
  Setup(PluginInstance& instance, const PluginUse& use) : instance_(instance), use_(use) {
    cache = use.cache;
    cores = use.cores;
    take(1, instance.entry_->size);
  }
  Setup(const Setup&) = delete;
  Setup& operator=(const Setup&) = delete;
  virtual ~Setup() = default;

  uint64_t setting(const char* name, uint64_t default_value, const char* description, plugin::Limits limits) override {
    if (std::ranges::count(instance_.settings, name, &machine::PluginSetting::name) == 0)
      instance_.settings.push_back({name, description, default_value, limits.min, limits.max, limits.power_of_two});
    const std::vector<machine::PluginSetting>& known = use_.plugin->settings;
    const auto index =
        static_cast<size_t>(std::ranges::find(known, name, &machine::PluginSetting::name) - known.begin());
    return index < use_.values.size() ? use_.values[index] : default_value;
  }

  void add_storage(uint64_t bits) override { instance_.storage_bits += bits; }

  void add_counter(const char* name, const char* description, uint64_t* count) override {
    const uintptr_t offset = reinterpret_cast<uintptr_t>(count) - reinterpret_cast<uintptr_t>(instance_.self_);
    if (offset >= used_) throw std::invalid_argument(fmt::format("its counter '{}' is not a member of it", name));
    instance_.counters.push_back({name, description});
    instance_.count_offsets_.push_back(offset / sizeof(uint64_t));
  }

  void* allocate(size_t count, size_t size) override { return take(count, size); }
  size_t used() const { return used_; }

 private:
  void* take(size_t count, size_t size) {
    if (count > (max_plugin_bytes - used_) / size)
      throw std::length_error(fmt::format("it takes over {} MiB", max_plugin_bytes >> 20));
    return instance_.memory_->data() + std::exchange(used_, align_up(used_ + count * size, plugin::max_alignment));
  }

  PluginInstance& instance_;
  const PluginUse& use_;
  size_t used_ = 0;
};

PluginInstance::PluginInstance(const PluginUse& use)
    : plugin_(*use.plugin),
      own_library_(is_hidden() && plugin_.load_copy ? plugin_.load_copy() : nullptr),
      entry_(own_library_ ? own_library_.get() : plugin_.entry),
      memory_(std::make_unique<Mapping>(max_plugin_bytes, PROT_READ | PROT_WRITE)),
      self_(memory_->data()),
      first_counter_(use.first_counter) {
  // A plug-in that calls rand() must get the same numbers in every run, whatever this process has done before.
  if (is_hidden()) std::srand(1);
  call([&](void* self) {
    Setup setup(*this, use);
    entry_->construct(self, setup);
    words_ = setup.used() / sizeof(uint64_t);
  });
}

PluginInstance::~PluginInstance() {
  const Running guard(plugin_);
  if (entry_->destroy != nullptr) entry_->destroy(self_);
}

void PluginInstance::move_into(uint64_t* words) {
  if (is_hidden()) return;
  std::memcpy(words, self_, words_ * sizeof(uint64_t));
  self_ = words;
  memory_.reset();
}

void PluginInstance::add_counts_to(machine::Counters& sums) const {
  for (size_t index = 0; index < count_offsets_.size(); ++index) sums.values[first_counter_ + index] += count(index);
}

void PluginInstance::copy_counts_to(machine::Counters& sums) const {
  for (size_t index = 0; index < count_offsets_.size(); ++index) sums.values[first_counter_ + index] = count(index);
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the object that this owns.
void PluginInstance::clear_counts() {
  for (size_t index = 0; index < count_offsets_.size(); ++index) count(index) = 0;
}

void PluginInstance::rethrow_as_error() const {
  try {
    throw;
  } catch (const std::exception& error) {
    throw Error("{} has failed: {}", plugin_.title(), error.what());
  } catch (...) {
    throw Error("{} has thrown an exception", plugin_.title());
  }
}

}  // namespace tdsim::tables
