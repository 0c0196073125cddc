#include "tdsim/loader/loader.hpp"

#include <algorithm>
#include <memory>
#include <mutex>

#include "compiler.hpp"
#include "shared_object.hpp"
#include "symbols.hpp"
#include "tdsim/support/child_process.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/tables/plugins.hpp"

namespace tdsim::loader {
namespace {

struct Library {
  std::string path;
  std::string bytes;
  uint64_t hash = 0;
  std::vector<std::string> names;
  /// What was found of each plug-in. The rank that first loads a library searches for all.
  std::vector<std::string> hidden_states;

  void serialize(auto& archive, unsigned /*version*/) { archive& path& bytes& hash& names& hidden_states; }
};

/// Tests run ranks as threads, which then share the libraries.
std::mutex libraries_mutex;
std::vector<Library> libraries;

const Library* find_library(uint64_t hash) {
  const auto found = std::ranges::find(libraries, hash, &Library::hash);
  return found != libraries.end() ? &*found : nullptr;
}

const Library& add(Library library) {
  const bool is_checked = !library.names.empty();
  const auto bytes = std::make_shared<const std::string>(library.bytes);
  const auto object = std::make_shared<const SharedObject>(*bytes, library.path);
  const std::string by_symbols = is_checked ? "" : hidden_state_by_symbols(*bytes, object->entry_offsets());
  for (size_t index = 0; index < object->entries().size(); ++index) {
    // The function also keeps the first copy loaded.
    const auto load_copy = [bytes, object, index, path = library.path] {
      const auto copy = std::make_shared<const SharedObject>(*bytes, path);
      return std::shared_ptr<const plugin::binary::Entry>(copy, copy->entries()[index]);
    };
    const plugin::binary::Entry* entry = object->entries()[index];
    tables::add_plugin({entry, library.path, library.hash, is_checked ? library.hidden_states[index] : by_symbols,
                        is_checked, load_copy});
    if (is_checked) continue;
    library.names.emplace_back(entry->name);
    library.hidden_states.push_back(tables::find_plugin(entry->name)->hidden_state);
  }
  return libraries.emplace_back(std::move(library));
}

/// A library's static constructors run as it is loaded, and might crash.
void try_loading(const Code& code, const std::string& path) {
  std::string failure;
  try {
    failure = run_in_child([&]() -> std::string {
      silence_output();
      try {
        static_cast<void>(std::make_unique<SharedObject>(code.shared_object, path).release());
        return "";
      } catch (const Error& error) {
        return error.what();
      }
    });
  } catch (const Error& error) {
    failure = fmt::format("the plug-in {} has crashed while it was loaded ({}); check its static variables", path,
                          error.what());
  }
  if (!failure.empty()) throw Error("{}", failure);
}

}  // namespace

std::vector<std::string> load(const std::filesystem::path& path, const std::function<void(const std::string&)>& show) {
  Code code = code_of(path, show);
  const std::lock_guard lock(libraries_mutex);
  if (const Library* loaded = find_library(code.hash)) return loaded->names;
  check_whole(code.shared_object, path);
  try_loading(code, path);
  return add({path, std::move(code.shared_object), code.hash}).names;
}

std::string pack() {
  const std::lock_guard lock(libraries_mutex);
  return libraries.empty() ? "" : to_bytes(libraries);
}

void unpack(std::string bytes) {
  const std::lock_guard lock(libraries_mutex);
  for (Library& library : from_bytes<std::vector<Library>>(std::move(bytes))) {
    if (find_library(library.hash) == nullptr) add(std::move(library));
  }
}

}  // namespace tdsim::loader
