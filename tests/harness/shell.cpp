#include "harness/shell.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace tdsim::test {

Scratch::Scratch(Medium medium) {
  const std::filesystem::path parent = medium == Medium::memory ? "/dev/shm" : std::filesystem::temp_directory_path();
  std::string name = parent / "tdsim-test-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Scratch::write(const std::string& name, const std::string& content) const {
  std::ofstream(path_ / name, std::ios::binary) << content;
  std::filesystem::permissions(path_ / name, std::filesystem::perms::owner_all);
  return path_ / name;
}

std::map<std::string, std::string> Scratch::files() const {
  std::map<std::string, std::string> contents;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(path_)) {
    if (entry.is_symlink() || !entry.is_regular_file()) continue;
    const bool is_huge = entry.file_size() > (1U << 30);
    contents[entry.path().lexically_relative(path_)] =
        is_huge ? std::to_string(entry.file_size()) : read_file(entry.path());
  }
  return contents;
}

std::string read_file(const std::filesystem::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

Running::Running(const std::vector<std::string>& command, const Scratch& directory, const std::string& input) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, streams_.write("in", input).c_str(), O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, streams_.write("out", "").c_str(), O_WRONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, streams_.write("err", "").c_str(), O_WRONLY, 0);
  posix_spawn_file_actions_addchdir_np(&actions, directory.path().c_str());

  std::vector<std::string> words = command;
  std::vector<char*> arguments(words.size() + 1);
  for (size_t index = 0; index < words.size(); ++index) arguments[index] = words[index].data();
  const int error = posix_spawnp(&id_, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot start " + command[0]);
}

bool Running::is_alive() const {
  siginfo_t ending{};
  return waitid(P_PID, static_cast<id_t>(id_), &ending, WEXITED | WNOHANG | WNOWAIT) == 0 && ending.si_pid == 0;
}

Finished Running::finish() const {
  int status = 0;
  waitpid(id_, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), read_file(streams_ / "out"),
          read_file(streams_ / "err")};
}

Finished run_program(const std::vector<std::string>& command, const Scratch& directory, const std::string& input) {
  return Running(command, directory, input).finish();
}

std::string guest_path(const std::string& name) { return std::string(TDSIM_GUESTS) + "/" + name; }

}  // namespace tdsim::test
