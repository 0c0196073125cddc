#include "linux/loader.hpp"

#include <elf.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <system_error>
#include <utility>

#include "linux/executable.hpp"
#include "linux/initial_stack.hpp"
#include "linux/mappings.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::guest {
namespace {

/// A program's file, which the host holds.
struct ProgramFile {
  std::string path;
  abi::FileState state;

  std::vector<std::byte> read(const System& system, uint64_t size, uint64_t offset = 0) const {
    const auto file = static_cast<int64_t>(state.file);
    return system.ask({Service::read_held, {file, static_cast<int64_t>(size), static_cast<int64_t>(offset)}}).data;
  }
};

struct Image {
  ProgramFile source;
  Executable file;
  uint64_t bias = 0;  ///< What is added to the file's addresses.

  uint64_t entry() const { return file.entry.value() + bias; }
};

/// A program that has passed every check. Loading it cannot fail, so execve may then destroy the old one.
struct PreparedProgram {
  Image program;
  std::optional<Image> interpreter;
  std::string real_path;
};

ProgramFile open_source(const System& system, const std::string& path, bool needs_permission) {
  try {
    const auto status = abi::from_bytes<abi::Stat>(system.ask_or_fail({Service::status, {AT_FDCWD}, path}).data);
    if (!S_ISREG(status.mode))
      throw Unrunnable(EACCES, false, "{} is not a file; give the path of a RISC-V program", path);
    if (needs_permission) system.ask_or_fail({Service::access, {AT_FDCWD, X_OK}, path});
    const int64_t descriptor = system.ask_or_fail({Service::open, {AT_FDCWD, abi::open_read_only}, path}).result;
    before_reading(system, descriptor, 0, ~uint64_t{0});
    const Answer held = system.ask({Service::hold, {descriptor}});
    system.ask({Service::close, {descriptor}});
    if (held.result < 0) throw Failure{EACCES};
    return {path, abi::from_bytes<abi::FileState>(held.data)};
  } catch (const Failure& failure) {
    throw Unrunnable(failure.error, false, "cannot open the program {}: {}; check its path", path,
                     std::generic_category().message(failure.error));
  }
}

Image read_image(const System& system, const ProgramFile& source) {
  return {source, parse_executable(source.path, source.read(system, executable_head_size), source.state.size)};
}

PreparedProgram prepare(const System& system, const ProgramFile& source, const Command& command) {
  if (initial_stack_size(command) > system.kernel.stack.size() / 4) {
    throw Unrunnable(E2BIG, false,
                     "the guest's arguments and environment exceed {}; pass them in a file, or raise --stack",
                     format_size(system.kernel.stack.size() / 4));
  }
  PreparedProgram prepared{read_image(system, source)};
  const Executable& file = prepared.program.file;
  if (file.movable) prepared.program.bias = layout::movable_program - file.pages.begin;
  prepared.real_path = abi::text_of(system.ask({Service::real_path, {AT_FDCWD}, source.path}).data);
  if (file.interpreter_size == 0) return prepared;

  std::string path = abi::text_of(source.read(system, file.interpreter_size, file.interpreter_offset));
  path.resize(std::min(path.size(), path.find('\0')));
  if (system.ask({Service::status, {AT_FDCWD}, path}).result < 0) {
    throw Unrunnable(ENOENT, true,
                     "{} needs the dynamic linker {}, which is missing; give --sysroot the directory that holds it, "
                     "or link the program with -static",
                     source.path, path);
  }
  prepared.interpreter = read_image(system, open_source(system, path, false));
  if (prepared.interpreter->file.pages.size() > layout::files.size())
    throw Unrunnable(ELIBBAD, true, "{} is too large to be a dynamic linker; check the sysroot", path);
  return prepared;
}

void map_image(const System& system, const Image& image) {
  // At most this much of the bss gets huge pages. They save page faults, but waste memory on a large, sparse array.
  constexpr uint64_t max_dense_data = 256 << 20;
  Memory& memory = system.memory;
  const auto pages_of = [&](const Segment& segment, uint64_t size) {
    const Address begin = segment.memory.begin + image.bias;
    return Range{page_of(begin), size == 0 ? page_of(begin) : page_end(begin + size)};
  };
  // Neighbours may share a page, so all are mapped before any is filled.
  for (const Segment& segment : image.file.segments) {
    memory.map({pages_of(segment, segment.memory.size()), readable | writable});
    memory.expect_dense(pages_of(segment, std::min(segment.memory.size(), segment.file_size + max_dense_data)));
  }
  for (const Segment& segment : image.file.segments) {
    const Address begin = segment.memory.begin + image.bias;
    fill_from_file(system, {begin, begin + segment.file_size}, image.source.state.file, segment.file_offset);
  }
  for (const Segment& segment : image.file.segments) {
    memory.protect(pages_of(segment, segment.memory.size()), segment.protection);
    const Range in_file = pages_of(segment, segment.file_size);
    const uint64_t offset = segment.file_offset - (segment.memory.begin + image.bias - in_file.begin);
    if (!in_file.empty()) memory.relabel({in_file, segment.protection, image.source.state.file, offset});
  }
}

void map_signal_return(const System& system) {
  // li a7, 139 (rt_sigreturn); ecall. Unwinders recognize a signal frame by exactly these two instructions.
  constexpr std::array<uint32_t, 2> code{0x08b00893, 0x00000073};
  system.memory.map({{layout::signal_return, layout::signal_return + page_size}, readable | executable});
  system.memory.overwrite(layout::signal_return, abi::bytes_of(code));
}

/// Maps a program into the empty address space, and points the hart at its entry.
void load_program(const System& system, PreparedProgram prepared, const std::string& path, const Command& command) {
  Kernel& kernel = system.kernel;
  const Image& program = prepared.program;
  map_image(system, program);
  if (prepared.interpreter && prepared.interpreter->file.movable) {
    const Range pages = prepared.interpreter->file.pages;
    prepared.interpreter->bias = find_room(system, pages.size(), true).begin - pages.begin;
  }
  if (prepared.interpreter) map_image(system, *prepared.interpreter);
  map_signal_return(system);

  const Protection stack_protection = readable | writable | (program.file.executable_stack ? executable : 0);
  system.memory.map({kernel.stack, stack_protection});
  Program loaded = build_initial_stack(system, path, command,
                                       {{AT_PHDR, program.file.headers.value() + program.bias},
                                        {AT_PHENT, sizeof(Elf64_Phdr)},
                                        {AT_PHNUM, program.file.header_count},
                                        {AT_PAGESZ, page_size},
                                        {AT_BASE, prepared.interpreter ? prepared.interpreter->bias : 0},
                                        {AT_ENTRY, program.entry()}});
  loaded.path = prepared.real_path;

  static_cast<isa::Context&>(system.hart) = {
      .pc = Address(prepared.interpreter.value_or(program).entry() & ~uint64_t{1})};
  system.thread().passes_tagged_addresses = false;
  system.hart.registers[isa::sp] = loaded.initial_stack_pointer.value();
  const Address heap = std::max(layout::heap, program.file.pages.end + program.bias);
  kernel.heap = {heap, heap};
  kernel.program = std::make_shared<Program>(std::move(loaded));
  system.thread().name = path.substr(path.rfind('/') + 1, max_thread_name);
}

/// Destroys the old program. What survives an execve stays: descriptors without close-on-exec, the signal mask, pending
/// and ignored signals, the timers of setitimer, and limits.
void tear_down_program(const System& system) {
  Kernel& kernel = system.kernel;
  write_back(system, {Address(0), Memory::limit});
  for (const Region& region : system.memory.regions().all()) system.memory.unmap(region);
  system.ask({Service::close_on_exec});

  const Thread& caller = system.thread();
  kernel.threads = ThreadTable({Thread{.affinity = caller.affinity,
                                       .cpu = caller.cpu,
                                       .is_on_cpu = caller.is_on_cpu,
                                       .processor_time = caller.processor_time,
                                       .blocked = caller.blocked,
                                       .pending = caller.pending}});
  kernel.running = process_id;
  // A handler of 1 is SIG_IGN. All others become SIG_DFL.
  for (SignalAction& action : kernel.actions) action = {.handler = action.handler == 1 ? 1U : 0U};
  std::erase_if(kernel.timers, [](const Timer& timer) { return timer.id >= 0; });
  kernel.handled_fault.reset();
}

}  // namespace

void start_program(const System& system, const Command& command) {
  Kernel& kernel = system.kernel;
  kernel.stack = {layout::stack_top - align_up(command.stack_size, page_size), layout::stack_top};
  kernel.limits[RLIMIT_STACK].soft = kernel.stack.size();
  kernel.limits[RLIMIT_NOFILE] = {abi::descriptor_limit, abi::descriptor_limit};
  kernel.limits[RLIMIT_CORE].soft = 0;
  system.memory.set_max_resident(command.memory_limit);

  const std::string& path = command.arguments.at(0);
  load_program(system, prepare(system, open_source(system, path, false), command), path, command);
}

void replace_program(const System& system, std::string path, Command command) {
  constexpr int max_scripts = 4;
  const std::string first_path = path;
  ProgramFile source = open_source(system, path, true);
  for (int depth = 0; const auto words = parse_script_line(abi::text_of(source.read(system, script_head_size)));
       ++depth) {
    release_unused(system, source.state.file);
    if (depth == max_scripts || words->empty())
      throw Unrunnable(words->empty() ? ENOEXEC : ELOOP, false, "{} names no program to run it", path);
    command.arguments.front() = path;
    command.arguments.insert(command.arguments.begin(), words->begin(), words->end());
    path = words->front();
    source = open_source(system, path, true);
  }

  PreparedProgram prepared = prepare(system, source, command);
  const std::vector<Region> old_regions = system.memory.regions().all();
  tear_down_program(system);
  load_program(system, std::move(prepared), first_path, command);
  for (const Region& region : old_regions) release_unused(system, region.file);
}

}  // namespace tdsim::guest
