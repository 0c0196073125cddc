#include "compiler.hpp"

#include <fmt/ranges.h>
#include <xxhash.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <optional>
#include <sstream>
#include <system_error>
#include <vector>

#include "tdsim/support/bits.hpp"
#include "tdsim/support/child_process.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "tdsim/support/source_file.hpp"
#include "tdsim/support/text_file.hpp"

namespace tdsim::loader {
namespace {

namespace fs = std::filesystem;

constexpr size_t max_source_size = 16 << 20, max_object_size = 256 << 20;

const std::vector<TextFile>& embedded_headers() {
  static const std::vector<TextFile> headers{
#include "embedded_headers.inc"
  };
  return headers;
}

uint64_t hash_of(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

std::optional<std::string> bytes_of(const fs::path& path, size_t count = max_object_size) {
  std::error_code error;
  std::string bytes(fs::is_regular_file(path, error) ? std::min<size_t>(fs::file_size(path, error), count) : 0, 0);
  std::ifstream file(path, std::ios::binary);
  return file.read(bytes.data(), static_cast<std::streamsize>(bytes.size())) ? std::optional(bytes) : std::nullopt;
}

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// CXX and CXXFLAGS are split at spaces, as make does.
std::vector<std::string> compiler_command() {
  std::istringstream words(
      (variable("CXX").find_first_not_of(' ') == std::string::npos ? "c++" : variable("CXX")) +
      " -std=c++20 -O3 -fPIC -shared -fvisibility=hidden -Werror=return-type -fmax-errors=5 -Wl,-z,defs " +
      variable("CXXFLAGS"));
  return {std::istream_iterator<std::string>(words), {}};
}

ProgramResult run_compiler(const std::vector<std::string>& command) {
  try {
    return run_program(command);
  } catch (const std::system_error& error) {
    throw Error("cannot run {} to compile a plug-in: {}; install g++, or name a compiler in CXX", command.front(),
                error.code().message());
  }
}

/// What is kept for one source.
struct CacheEntry {
  /// The files that the source includes, apart from the system's and tdsim's, each with a hash of its bytes.
  std::vector<std::pair<std::string, uint64_t>> includes;
  std::string shared_object;

  void serialize(auto& archive, unsigned /*version*/) { archive& includes& shared_object; }
};

std::optional<fs::path> cache_directory() {
  if (const fs::path cache = variable("XDG_CACHE_HOME"); cache.is_absolute()) return cache / "tdsim";
  if (const fs::path home = variable("HOME"); home.is_absolute()) return home / ".cache" / "tdsim";
  return std::nullopt;
}

/// The file ends with a hash of the rest, so that a damaged one is only compiled again.
std::optional<CacheEntry> read_entry(const fs::path& path) {
  constexpr size_t digits = 16;
  std::string bytes = bytes_of(path).value_or("");
  const size_t size = bytes.size() - std::min(bytes.size(), digits);
  if (bytes.substr(size) != fmt::format("{:016x}", hash_of(std::string_view(bytes).substr(0, size))))
    return std::nullopt;
  auto entry = from_bytes<CacheEntry>(bytes.substr(0, size));
  const bool is_current = std::ranges::all_of(entry.includes, [](const auto& include) {
    return hash_of(bytes_of(include.first).value_or("")) == include.second;
  });
  return is_current ? std::optional(std::move(entry)) : std::nullopt;
}

void write_entry(const fs::path& path, const CacheEntry& entry, const std::function<void(const std::string&)>& show) {
  const std::string bytes = to_bytes(entry);
  std::error_code ignored;
  fs::create_directories(path.parent_path(), ignored);
  try {
    write_text_files({{path, fmt::format("{}{:016x}", bytes, hash_of(bytes))}});
  } catch (const Error&) {
    show(fmt::format("tdsim: warning: cannot keep the compiled plug-in in {}; set XDG_CACHE_HOME\n",
                     path.parent_path().string()));
  }
}

/// Returns the files in a rule of make, as a compiler writes it, without its target.
std::vector<std::string> files_in_rule(const std::string& rule) {
  std::vector<std::string> files(1);
  for (size_t index = rule.find(':') + 1; index < rule.size(); ++index) {
    const std::string_view pair = std::string_view(rule).substr(index, 2);
    if (pair == "\\ " || pair == "\\#" || pair == "$$") {
      files.back() += rule[++index];
    } else if (pair == "\\\n" || rule[index] == ' ' || rule[index] == '\n') {
      files.emplace_back();
    } else {
      files.back() += rule[index];
    }
  }
  std::erase(files, "");
  return files;
}

CacheEntry compile(const fs::path& path, const std::string& source,
                   const std::function<void(const std::string&)>& show) {
  const TemporaryDirectory scratch(variable("TMPDIR").empty() ? "/tmp" : variable("TMPDIR"), "set TMPDIR");
  const fs::path& directory = scratch.path();
  std::vector<TextFile> files = embedded_headers();
  // The compiler gets a copy in UTF-8, whatever the source's encoding.
  files.push_back({"plugin.cpp", line_marker_for(path) + source + "\n"});
  for (const TextFile& file : files) {
    std::error_code ignored;
    fs::create_directories((directory / file.path).parent_path(), ignored);
    std::ofstream(directory / file.path) << file.text;
  }
  std::vector<std::string> command = compiler_command();
  command.insert(command.begin() + 1, directory / "plugin.cpp");
  command.insert(command.end(), {"-I", directory, "-iquote", fs::absolute(path).parent_path(), "-MMD", "-MT", "plugin",
                                 "-MF", directory / "rule", "-o", directory / "plugin.so"});
  const ProgramResult result = run_compiler(command);
  show(result.output);
  if (!result.has_succeeded)
    throw Error("cannot compile the plug-in {}; the compiler's messages are above", path.string());

  CacheEntry entry{.shared_object = bytes_of(directory / "plugin.so").value_or("")};
  for (const std::string& file : files_in_rule(bytes_of(directory / "rule").value_or(""))) {
    if (!file.starts_with(directory.string())) entry.includes.emplace_back(file, hash_of(bytes_of(file).value_or("")));
  }
  return entry;
}

}  // namespace

Code code_of(const fs::path& path, const std::function<void(const std::string&)>& show) {
  std::error_code error;
  if (fs::is_directory(path, error))
    throw Error("--plugin {} is a directory; give a C++ file or a shared object", path.string());
  if (bytes_of(path, 4) == "\177ELF") {
    if (fs::file_size(path, error) > max_object_size)
      throw Error("--plugin {} is over {} MiB; strip it with --strip-debug", path.string(), max_object_size >> 20);
    std::string bytes = bytes_of(path).value_or("");
    const uint64_t hash = hash_of(bytes);
    return {std::move(bytes), hash};
  }

  const std::string source = read_text_file(path, max_source_size);
  const std::vector<std::string> command = compiler_command();
  std::string identity = fmt::format("{}\n{}\n{}\n{}", command, run_compiler({command.front(), "--version"}).output,
                                     fs::absolute(path).string(), source);
  for (const TextFile& header : embedded_headers()) identity += header.text;
  const std::optional<fs::path> cache = cache_directory();
  const fs::path kept = cache.value_or("") / fmt::format("{:016x}.plugin", hash_of(identity));
  std::optional<CacheEntry> entry = cache ? read_entry(kept) : std::nullopt;
  if (!entry) {
    entry = compile(path, source, show);
    if (cache) write_entry(kept, *entry, show);
  }
  uint64_t hash = hash_of(source + variable("CXXFLAGS"));
  for (const auto& [file, own] : entry->includes) hash = mix(hash, own);
  return {std::move(entry->shared_object), hash};
}

}  // namespace tdsim::loader
