#include "toolchain.hpp"

#include <algorithm>
#include <cctype>
#include <sstream>
#include <system_error>
#include <utility>

#include "tdsim/isa/extensions.hpp"
#include "tdsim/support/child_process.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/text_file.hpp"

namespace tdsim::substitute {
namespace {

namespace fs = std::filesystem;

constexpr size_t max_source_bytes = 64 << 20;

/// Joins the error lines of a tool's log into one line, with the source's name in place of the object's.
std::string errors_in(const std::string& log, const std::string& object, const std::string& source) {
  constexpr int max_lines = 8;
  std::string all;
  std::string first;
  std::istringstream lines(log);
  int count = 0;
  for (std::string line; count < max_lines && std::getline(lines, line);) {
    for (size_t offset = 0; (offset = line.find(object, offset)) != std::string::npos; offset += source.size())
      line.replace(offset, object.size(), source);
    if (first.empty()) first = line;
    const auto has = [&line](const char* words) { return line.find(words) != std::string::npos; };
    if (has("collect2") || !std::ranges::any_of(std::array{"rror", "undefined", "truncated", "can't", "cannot"}, has))
      continue;
    all += (count++ == 0 ? "" : "; ") + line;
  }
  return all.empty() ? first : all;
}

/// The suffix as the compiler expects it. Case does not matter, except that a .S file is preprocessed.
std::string suffix_of(const fs::path& file) {
  std::string suffix = file.extension();
  if (suffix == ".S") return suffix;
  for (char& letter : suffix) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return suffix == ".asm" ? ".s" : suffix;
}

}  // namespace

std::optional<Language> language_of(const fs::path& file) {
  const std::string suffix = suffix_of(file);
  if (suffix == ".s" || suffix == ".S") return Language::assembly;
  if (suffix == ".c" || suffix == ".cc" || suffix == ".cpp") return Language::c;
  if (suffix == ".o") return Language::object;
  return std::nullopt;
}

Toolchain::Toolchain(fs::path source, Compiler compiler, const fs::path& scratch_directory, guest::Revision revision)
    : source_(std::move(source)),
      compiler_(std::move(compiler)),
      is_current_(revision != guest::Revision::first),
      scratch_(scratch_directory, "choose another --out") {}

fs::path Toolchain::compile() {
  const std::optional<Language> language = language_of(source_);
  if (!language)
    throw Error("cannot tell what the variant {} is; give a file that ends in .s, .S, .c, .cpp or .o",
                source_.string());
  if (language == Language::object) {
    if (std::error_code error; !fs::copy_file(source_, object(), error))
      throw Error("cannot read {}: {}; check its path", source_.string(), error.message());
    return object();
  }
  // The tools get a copy in UTF-8, whatever the source's encoding.
  const fs::path copy = directory_ / ("variant" + suffix_of(source_));
  write_text_files({{copy, line_marker_for(source_) + read_text_file(source_, max_source_bytes) + "\n"}});
  std::vector<std::string> arguments{
      "-c", "-O2", "-g", is_current_ ? "-mrelax" : "-mno-relax", "-fno-pic", "-mcmodel=medany"};
  if (language == Language::c && is_current_) {
    // Nothing in the file calls the variant or sets the program's variables, and the compiler must not rely on that.
    arguments.emplace_back("-fdata-sections");
    if (is_gcc()) arguments.insert(arguments.end(), {"-fkeep-static-functions", "-fno-ipa-reference-addressable"});
  }
  if (language == Language::assembly) arguments.push_back("-march=" + isa::march_string(compiler_.extensions));
  arguments.push_back("-I" + fs::absolute(source_).parent_path().string());
  arguments.insert(arguments.end(), compiler_.flags.begin(), compiler_.flags.end());
  arguments.insert(arguments.end(), {copy, "-o", object()});
  run(arguments, "mend it, or leave it out");
  return object();
}

bool Toolchain::is_gcc() {
  return run({"--version"}, "name another with --compiler").find("Free Software Foundation") != std::string::npos;
}

fs::path Toolchain::link(const std::string& script) {
  fs::path linked = directory_ / "linked";
  write_text_files({{directory_ / "script", script}});
  // The compiler would put its own -T last, and the linker would then take the program's symbols from the libraries.
  run({"-nostdlib", "-static", is_current_ ? "-Wl,--relax" : "-Wl,--no-relax", "-Wl,--build-id=none,-e,0", "-Xlinker",
       "-T", "-Xlinker", directory_ / "script", object(), "-lgcc", "-lc", "-o", linked},
      "it may use only what it defines, and the symbols of the program and its libraries");
  return linked;
}

std::string Toolchain::run(std::vector<std::string> arguments, const std::string& remedy) {
  arguments.insert(arguments.begin(), compiler_.program);
  try {
    const auto [has_succeeded, log] = run_program(std::move(arguments));
    if (has_succeeded) return log;
    throw Error("cannot build {}: {}; {}", source_.string(), errors_in(log, object(), source_), remedy);
  } catch (const std::system_error& error) {
    throw Error("cannot run {}: {}; install gcc-riscv64-linux-gnu, or name another with --compiler", compiler_.program,
                error.code().message());
  }
}

}  // namespace tdsim::substitute
