#include "linux/loader.hpp"

#include <elf.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <string_view>
#include <system_error>

#include "linux/executable.hpp"
#include "linux/mappings.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::guest {
namespace {

struct Image {
  Executable file;
  uint64_t bias = 0;  ///< What was added to the file's addresses.
  std::string interpreter;

  uint64_t entry() const { return file.entry.value() + bias; }
};

std::string text_of(const Answer& answer) {
  return {reinterpret_cast<const char*>(answer.data.data()), answer.data.size()};
}
std::string error_text(int64_t result) { return std::generic_category().message(static_cast<int>(-result)); }

int64_t open_file(System& system, const std::string& path) {
  return system.ask({Service::open, {AT_FDCWD, abi::open_read_only}, path}).result;
}

void map_segments(System& system, const Image& image, int64_t descriptor) {
  const auto pages_of = [&](const Segment& segment) {
    return Range{Address(align_down(segment.memory.begin.value() + image.bias, page_size)),
                 Address(align_up(segment.memory.end.value() + image.bias, page_size))};
  };
  // Neighbours may share a page, so all are mapped before any is filled.
  for (const Segment& segment : image.file.segments) system.memory.map({pages_of(segment), readable | writable, true});
  for (const Segment& segment : image.file.segments) {
    const Address begin = segment.memory.begin + image.bias;
    fill_from_file(system, {begin, begin + segment.file_size}, descriptor, segment.file_offset);
  }
  for (const Segment& segment : image.file.segments) system.memory.protect(pages_of(segment), segment.protection);
}

/// A movable file goes at `base`, or without one among the libraries.
Image load_image(System& system, const std::string& path, std::optional<Address> base) {
  const Answer status = system.ask({Service::status, {AT_FDCWD}, path});
  if (status.result == 0 && !S_ISREG(abi::from_bytes<abi::Stat>(status.data).mode)) {
    throw Error("{} is not a file; give the path of a RISC-V program", path);
  }
  const int64_t descriptor = status.result < 0 ? status.result : open_file(system, path);
  if (descriptor < 0) throw Error("cannot open the program {}: {}; check its path", path, error_text(descriptor));
  const auto read = [&](uint64_t size, uint64_t offset) {
    return system.ask({Service::read, {descriptor, static_cast<int64_t>(size), static_cast<int64_t>(offset)}});
  };

  const auto size = static_cast<uint64_t>(abi::from_bytes<abi::Stat>(status.data).size);
  Image image{parse_executable(path, read(executable_head_size, 0).data, size)};
  const Executable& file = image.file;
  if (!base) base = system.memory.regions().find_gap(layout::files, file.pages.size());
  if (!base) throw Error("{} is too large to be a dynamic linker; check the sysroot", path);
  if (file.movable) image.bias = *base - file.pages.begin;
  if (file.interpreter_size > 0) image.interpreter = text_of(read(file.interpreter_size - 1, file.interpreter_offset));
  map_segments(system, image, descriptor);
  system.ask({Service::close, {descriptor}});
  return image;
}

Image load_interpreter(System& system, const std::string& program, const std::string& path) {
  if (system.ask({Service::status, {AT_FDCWD}, path}).result < 0) {
    throw Error(
        "{} needs the dynamic linker {}, which is missing; give --sysroot the directory that holds it, "
        "or link the program with -static",
        program, path);
  }
  return load_image(system, path, std::nullopt);
}

/// Fills the stack from the top down.
class StackBuilder {
 public:
  explicit StackBuilder(System& system) : system_(system) {}

  uint64_t push(std::span<const std::byte> bytes, uint64_t alignment = 1) {
    if (layout::stack_top - top_ + bytes.size() > layout::stack_size / 4) {
      throw Error("the guest's arguments and environment exceed {} MiB; pass them in a file", layout::stack_size >> 22);
    }
    top_ = Address(align_down(top_.value() - bytes.size(), alignment));
    system_.write(top_, bytes);
    return top_.value();
  }

  /// Appends a null-terminated array of pointers to the strings, which lie in order.
  void push_strings(const std::vector<std::string>& strings, std::vector<uint64_t>& pointers) {
    uint64_t address = push(std::as_bytes(std::span<const char>(joined(strings))));
    for (const std::string& string : strings) {
      pointers.push_back(address);
      address += string.size() + 1;
    }
    pointers.push_back(0);
  }

  static std::string joined(const std::vector<std::string>& strings) {
    std::string all;
    for (const std::string& string : strings) all += string + '\0';
    return all;
  }

 private:
  System& system_;
  Address top_ = layout::stack_top - 8;
};

constexpr uint64_t hardware_capabilities() {
  uint64_t letters = 0;
  for (const char letter : std::string_view("imafdc")) letters |= uint64_t{1} << (letter - 'a');
  return letters;
}

uint64_t build_stack(System& system, const Command& command, const Image& program, uint64_t interpreter_base) {
  const Protection protection = readable | writable | (program.file.executable_stack ? executable : 0);
  system.memory.map({{layout::stack_top - layout::stack_size, layout::stack_top}, protection});

  StackBuilder stack(system);
  std::vector<uint64_t> environment;
  std::vector<uint64_t> words{command.arguments.size()};
  stack.push_strings(command.environment, environment);
  stack.push_strings(command.arguments, words);
  words.insert(words.end(), environment.begin(), environment.end());

  const auto add = [&words](uint64_t key, uint64_t value) { words.insert(words.end(), {key, value}); };
  add(AT_PHDR, program.file.headers.value() + program.bias);
  add(AT_PHENT, sizeof(Elf64_Phdr));
  add(AT_PHNUM, program.file.header_count);
  add(AT_PAGESZ, page_size);
  add(AT_BASE, interpreter_base);
  add(AT_ENTRY, program.entry());
  for (const uint64_t key : {uint64_t{AT_UID}, uint64_t{AT_EUID}, uint64_t{AT_GID}, uint64_t{AT_EGID}})
    add(key, abi::user_id);
  add(AT_HWCAP, hardware_capabilities());
  add(AT_CLKTCK, 100);
  add(AT_SECURE, 0);
  add(AT_RANDOM, stack.push(system.draw_random(16), 16));
  add(AT_EXECFN, words[1]);
  add(AT_NULL, 0);
  return stack.push(std::as_bytes(std::span(words)), 16);
}

void map_signal_return(System& system) {
  constexpr std::array<uint32_t, 2> code{0x08b00893, 0x00000073};  // li a7, 139; ecall. Unwinders look for these.
  const Range page{layout::signal_return, layout::signal_return + page_size};
  system.memory.map({page, readable | writable});
  system.put(page.begin, code);
  system.memory.protect(page, readable | executable);
}

}  // namespace

void load_program(System& system, const Command& command) {
  const std::string& path = command.arguments.at(0);
  try {
    const Image program = load_image(system, path, layout::movable_program);
    const Image first = program.interpreter.empty() ? program : load_interpreter(system, path, program.interpreter);
    map_signal_return(system);
    system.hart.registers[isa::sp] =
        build_stack(system, command, program, program.interpreter.empty() ? 0 : first.bias);
    system.hart.pc = Address(first.entry() & ~uint64_t{1});

    const Address heap = std::max(layout::heap, program.file.pages.end + program.bias);
    system.kernel.heap = {heap, heap};
    system.kernel.program_path = text_of(system.ask({Service::real_path, {AT_FDCWD}, path}));
    system.kernel.command_line = StackBuilder::joined(command.arguments);
  } catch (const Failure& failure) {
    throw Error("cannot load {}: {}; copy or build it again", path, error_text(-failure.error));
  }
}

}  // namespace tdsim::guest
