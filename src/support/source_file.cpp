#include "tdsim/support/source_file.hpp"

#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "tdsim/support/error.hpp"

namespace tdsim {

std::string line_marker_for(const std::filesystem::path& source) {
  std::string marker = "# 1 \"";
  for (const char letter : source.string()) {
    const bool is_plain = letter != '"' && letter != '\\' && letter != '\n';
    marker += is_plain ? std::string(1, letter) : fmt::format("\\{:03o}", static_cast<int>(letter));
  }
  return marker + "\"\n";
}

TemporaryDirectory::TemporaryDirectory(const std::filesystem::path& parent, std::string_view remedy) {
  std::string name = std::filesystem::absolute(parent) / "tdsim-XXXXXX";
  if (mkdtemp(name.data()) == nullptr)
    throw Error("cannot write in '{}': {}; {}", parent.string(), std::generic_category().message(errno), remedy);
  path_ = name;
}

TemporaryDirectory::~TemporaryDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace tdsim
