#include "tdsim/support/child_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <system_error>
#include <utility>

#include "tdsim/support/error.hpp"

namespace tdsim {
namespace {

// A child's reply starts with one of these.
constexpr std::string_view result_mark = "R", error_mark = "E";
constexpr int error_status = 125;

int pipe_to_parent = -1;
thread_local std::chrono::duration<double> children_time{0};

void write_whole(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return;
    bytes.remove_prefix(static_cast<size_t>(std::max<ssize_t>(written, 0)));
  }
}

/// A child and the pipe from it. The destructor kills one that has not been waited for.
class Child {
 public:
  Child() {
    if (pipe2(ends_.data(), O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category());
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (id > 0) {
      kill(id, SIGKILL);
      wait();
    }
    for (const int end : ends_) close(end);
  }

  int write_end() const { return ends_[1]; }

  std::string read_all(const std::function<void()>& meanwhile) {
    close(std::exchange(ends_[1], -1));
    std::string bytes;
    for (std::array<char, 4096> block{};;) {
      if (pollfd ready{ends_[0], POLLIN, 0}; meanwhile && poll(&ready, 1, 5) <= 0) {
        meanwhile();
        continue;
      }
      const ssize_t count = read(ends_[0], block.data(), block.size());
      if (count == 0 || (count < 0 && errno != EINTR)) return bytes;
      bytes.append(block.data(), static_cast<size_t>(std::max<ssize_t>(count, 0)));
    }
  }

  int wait(rusage* usage = nullptr) {
    int status = 0;
    while (wait4(id, &status, 0, usage) < 0 && errno == EINTR) {
    }
    id = 0;
    return status;
  }

  pid_t id = 0;

 private:
  std::array<int, 2> ends_{};
};

[[noreturn]] void work_as_child(const std::function<std::string()>& work, int descriptor) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  pipe_to_parent = descriptor;
  try {
    write_whole(descriptor, std::string(result_mark) + work());
  } catch (const std::exception& error) {
    exit_with_error(error.what(), "");
  } catch (...) {
    exit_with_error("a child process has failed", "");
  }
  _exit(0);
}

}  // namespace

std::string run_in_child(const std::function<std::string()>& work, const std::function<void()>& poll) {
  Child child;
  child.id = fork();
  if (child.id < 0) throw Error("cannot fork: {}", std::generic_category().message(errno));
  if (child.id == 0) work_as_child(work, child.write_end());
  const std::string reply = child.read_all(poll);
  rusage usage{};
  const int status = child.wait(&usage);
  for (const timeval time : {usage.ru_utime, usage.ru_stime})
    children_time += std::chrono::seconds(time.tv_sec) + std::chrono::microseconds(time.tv_usec);
  if (reply.starts_with(error_mark)) throw Error("{}", reply.substr(1));
  if (status != 0 || reply.empty())
    throw Error("a child process has died: {}", WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "it exited");
  return reply.substr(1);
}

void silence_output() {
  const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
  close(nowhere);
}

std::chrono::duration<double> time_in_children() { return children_time; }

void exit_with_error(std::string_view first, std::string_view second) {
  const bool is_child = pipe_to_parent >= 0;
  for (const std::string_view text : {is_child ? error_mark : "tdsim: error: ", first, second, {is_child ? "" : "\n"}})
    write_whole(is_child ? pipe_to_parent : STDERR_FILENO, text);
  _exit(error_status);
}

ProgramResult run_program(std::vector<std::string> arguments) {
  std::vector<char*> pointers(arguments.size() + 1);
  std::ranges::transform(arguments, pointers.begin(), [](std::string& word) { return word.data(); });
  Child child;
  posix_spawn_file_actions_t streams;
  posix_spawn_file_actions_init(&streams);
  posix_spawn_file_actions_addopen(&streams, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_adddup2(&streams, child.write_end(), stream);
  const int error = posix_spawnp(&child.id, pointers[0], &streams, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&streams);
  if (error != 0) throw std::system_error(error, std::generic_category());
  ProgramResult result{.output = child.read_all(nullptr)};
  result.has_succeeded = child.wait() == 0;
  return result;
}

}  // namespace tdsim
