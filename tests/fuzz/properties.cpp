#include "fuzz/properties.hpp"

#include <algorithm>
#include <cstring>
#include <sstream>

#include "arguments.hpp"
#include "formats/packer.hpp"
#include "harness/assembler.hpp"
#include "harness/simulation.hpp"
#include "linux/executable.hpp"
#include "loop/costs_file.hpp"
#include "simpoint/files.hpp"
#include "tdsim/disk/frames.hpp"
#include "tdsim/isa/disassembly.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/support/quantities.hpp"
#include "tdsim/support/text_file.hpp"
#include "tdsim/trace/writer.hpp"
#include "trace/traces.hpp"

namespace tdsim::test {
namespace {

using namespace std::string_literals;
using Seeds = std::vector<std::string>;

void check_quantities(const std::string& input) {
  const std::optional<uint64_t> count = parse_count(input);
  const std::optional<uint64_t> size = parse_size(input);
  if (count) require(*count >> 63 == 0 && parse_count(std::to_string(*count)) == count, "a count reads back");
  if (size) require(parse_size(format_size(*size)) == size, "a size reads back");
  if (count && size) require(*size >= *count, "a binary prefix is the larger");
  if (!input.empty() && input.size() < 19 && input.find_first_not_of("0123456789") == std::string::npos)
    require(count == std::stoull(input) && size == count, "plain digits mean what the C library says");
}

void check_text(const std::string& input) {
  const std::optional<std::string> text = decode_text(input);
  if (!text) return;
  require(text->find('\r') == std::string::npos, "lines end in LF");
  if (text->find('\0') <= 1 || text->starts_with("\xef\xbb\xbf")) return;
  require(decode_text(*text) == text, "decoded text is UTF-8");
  std::string saved = "\xef\xbb\xbf";
  for (const char letter : *text) saved += letter == '\n' ? "\r\n" : std::string(1, letter);
  require(decode_text(saved) == text, "a mark and CRLF change nothing");
}

void check_trace(const std::string& input) {
  const Scratch directory;
  const trace::Batch records = read_trace(input);
  require(records.size() != 0, "a trace has records");
  // Each of these takes as long as thousands of others.
  if (std::ranges::count_if(records.sizes, [](uint32_t size) { return size == 0 || size > 4096; }) > 20) return;
  const machine::Counters counters = play_trace(directory.write("given", input), {{}}).front().counters;
  trace::convert(directory / "given", directory / "own", trace::Format::tdsim);
  require(read_trace(read_file(directory / "own")) == records, "tdsim's format holds any trace");
  require(counters["l1d.misses"] <= counters["l1d.accesses"], "only accesses miss");
}

Seeds trace_seeds() {
  const std::string lackey = "==12== Lackey\nI  0401ab70,3\n L 1ffefff9a8,8\nhello\n M ffff8000deadbeef,16\n";
  Seeds seeds{lackey, "2 400a\r\n0 0x1f rest\n4 0\n", "i 400a 4\nW ffe0 40\nv 0 0\n",
              champsim_record(0x4000, 0x88, 0x99), read_file(TDSIM_SAMPLES "/traces-1/trace")};
  for (const char* tool : {"gzip", "xz", "zstd"}) seeds.push_back(run_program({tool, "-c"}, Scratch(), lackey).out);
  return seeds;
}

/// What lies behind the checksum, which a fuzzer would never get past.
void check_trace_block(const std::string& input) {
  trace::Packer packer;
  trace::Batch batch;
  if (!packer.unpack(std::string(packer.compress(input)), batch)) throw Error("it is damaged; drop it");
  trace::Batch again;
  require(packer.unpack(std::string(packer.pack(batch)), again) && again == batch, "a block reads back");
}

void check_machine(const std::string& input) {
  const machine::Catalog catalog = tables::catalog();
  const machine::Machine machine = machine::from_toml(input, "input", catalog);
  const std::string printed = machine::to_toml(machine, catalog);
  require(machine::to_toml(machine::from_toml(printed, "printed", catalog), catalog) == printed,
          "a machine reads back");
  machine::check_consistency(machine);
}

void check_simplescalar(const std::string& input) {
  if (input.find("-config") != std::string::npos) return;  // It would open another file.
  const machine::Catalog catalog = tables::catalog();
  const auto read = [&](const std::string& text) {
    return machine::to_toml(machine::from_simplescalar(text, "input", catalog).machine, catalog);
  };
  const std::string printed = read(input);
  require(read(input + "\n" + input) == printed, "the last setting wins");
  check_machine(printed);
}

/// Each line is an argument.
void check_arguments(const std::string& input) {
  if (input.find('/') != std::string::npos) return;   // --machine would open it.
  if (input.find('\0') != std::string::npos) return;  // No argument can hold one.
  std::vector<std::string> arguments;
  std::istringstream lines(input);
  for (std::string line; std::getline(lines, line);) arguments.push_back(line);
  const cli::Command command = cli::parse_arguments(arguments);
  const auto* run = std::get_if<cli::RunCommand>(&command);
  if (run == nullptr || (run->resumes && run->job.spec.command.arguments.empty())) return;
  const std::vector<std::string>& guest = run->job.spec.command.arguments;
  require(
      !guest.empty() && guest.size() < arguments.size() && std::equal(guest.rbegin(), guest.rend(), arguments.rbegin()),
      "the guest gets the last arguments untouched");
  require(run->job.spec.begin() < run->job.spec.limit(), "there is something to measure");
}

/// The program is loaded and then killed, so that its symbols are read too. It never runs.
void check_program(const std::string& input) {
  static const Scratch scratch;
  LoneProcess lone(scratch.write("program", input));
  guest::Process& process = lone.process;
  uint64_t count = 0;
  require(process.memory().load(Address(process.hart().registers[isa::sp]), count) && count == 1,
          "argc is on the stack");
  for (const guest::Region& region : process.memory().regions().all())
    require(region.begin >= Address(0x1'0000) && region.end <= guest::Memory::limit, "all is in the guest's space");
  process.take_trap({.trap = isa::Trap::breakpoint});
  require(process.has_ended(), "a breakpoint kills it");
}

void check_frames(const std::string& input) try {
  static const Scratch scratch;
  const disk::FrameFile file = disk::FrameFile::open(scratch.write("frames", input), {"test"});
  uint64_t offset = file.begin();
  disk::FrameFile copy = disk::FrameFile::create(scratch / "copy", {"test"}, file.read(offset).value_or(""));
  while (const std::optional<std::string> frame = file.read(offset)) copy.append(*frame);
  require(read_file(scratch / "copy").starts_with(input.substr(0, offset)), "what is read is what was written");
} catch (const disk::CorruptFile& damage) {
  throw Error("{}; its reader adds the remedy", damage.what());
}

Seeds some_frames() {
  const Scratch scratch;
  disk::FrameFile::create(scratch / "frames", {"test"}, "first").append("second");
  return {read_file(scratch / "frames")};
}

void check_costs(const std::string& input) {
  const std::vector<double> costs = policy::read_costs({"input", input});
  std::string plain = "iteration,cost\n";
  for (const double cost : costs) plain += fmt::format("0,{:.17e}\n", cost);
  require(!costs.empty() && std::ranges::min(costs) >= 0, "there are costs");
  require(policy::read_costs({"plain", plain}) == costs, "they read back");
}

/// A .simpoints file, a bar and a .weights file, or else a line of a .bb file.
void check_simpoint(const std::string& input) {
  const size_t bar = input.find('|');
  if (bar == std::string::npos) {
    const std::optional<policy::BlockVector> vector = policy::read_vector(input, "input", 1);
    std::string line = vector ? policy::write_vector(*vector) : "";
    if (vector)
      require(policy::write_vector(*policy::read_vector(line.substr(0, line.size() - 1), "line", 1)) == line,
              "a vector reads back");
    return;
  }
  const auto points = policy::read_points({"points", input.substr(0, bar)}, {"weights", input.substr(bar + 1)});
  double sum = 0;
  for (const policy::SimulationPoint& point : points) sum += point.weight;
  require(std::abs(sum - 1) < 1e-9, "the weights add up to 1");
  const std::vector<TextFile> files = policy::write_points(points, "copy");
  require(policy::read_points(files[0], files[1]).back().interval <= points.back().interval, "points read back");
}

void check_script(const std::string& input) {
  const auto words = guest::parse_script_line(input);
  require(words.has_value() == input.starts_with("#!"), "a script starts with #!");
  if (!words || words->empty()) return;
  require(words->size() <= 2 && words->front().find_first_of(" \t") == std::string::npos, "one name, and one argument");
  for (const std::string& word : *words) {
    require(!word.empty() && input.find(word) < input.find('\n'), "words come from the first line");
    require(word.find_first_of("\n\0"s) == std::string::npos, "words end with the line");
  }
}

void check_instruction(const std::string& input) {
  uint32_t word = 0;
  std::memcpy(&word, input.data(), std::min(input.size(), sizeof word));
  const isa::Instruction instruction = isa::decode(word);
  require(instruction.length == ((word & 3) == 3 ? 4 : 2), "the lowest bits give the length");
  require(std::max({instruction.rs1, instruction.rs2, instruction.rs3}) < isa::sink && instruction.rd != isa::zero &&
              instruction.rd <= isa::sink,
          "registers exist, and x0 is never written");
  if (isa::is_compressed(word)) return require(isa::decode(word & 0xffff) == instruction, "the upper half is ignored");
  const auto* row = std::find_if(isa::encodings.begin() + 1, isa::encodings.end(),
                                 [&](const isa::Encoding& one) { return (word & one.mask()) == one.match(); });
  if (instruction.opcode >= isa::half_opcode)
    return require(!isa::disassemble(instruction, Address(0)).empty(),
                   "an instruction of another table has a spelling");
  require(instruction.opcode == (row == isa::encodings.end() ? 0 : row - isa::encodings.begin()),
          "the index agrees with a search of the table");
}

}  // namespace

const std::vector<Property>& properties() {
  static const std::vector<Property> all{
      {"quantities", check_quantities,
       [] { return Seeds{"10_000_000", "1.5G", "1e7", "32 kB", "48KiB", "9223372036854775807"}; }},
      {"text", check_text,
       [] {
         return Seeds{"a\r\n\xc2\xb5", "\xff\xfe\x61\0\r\0\n\0"s, "\xfe\xff\0a\0\n"s, "\xb5\r"};
       }},
      {"machine", check_machine,
       [] {
         return Seeds{machine::to_toml({}, tables::catalog()), "l1d = { size = 32 kB, ways = 4 } # =\n",
                      "[predictor]\nkind = gshare\n[l2]\nsize = '1M'\nline = 0x40\n"};
       }},
      {"simplescalar", check_simplescalar,
       [] {
         return Seeds{"# wide\n-decode:width 8 -fetch:speed 2\n-ruu:size 0x40\n-issue:inorder\n-fastfwd 10\n",
                      "-bpred comb\n-bpred:2lev 4 1024 8 1\n-bpred:btb 512 4\n-mem:lat 80 2\n-issue:wrongpath no\n",
                      "-cache:dl1 dl1:128:32:4:l\n-cache:dl2 none\n-cache:il1 dl1\n-tlb:dtlb dtlb:32:4096:4:r\n"};
       }},
      {"arguments", check_arguments,
       [] {
         return Seeds{"run\n--skip\n1G\n--max=5\n--set\nl1d.ways=8\n--roi\n--\nprogram\n--max",
                      "machine\n--machine\nclassic",
                      "predict\n--ranks\n2,16\nprogram",
                      "run\n--policy=task\n--error\n2%\n--task-period\nlazy\n--seed=3\nprogram",
                      "run\n--resume\n--save-every=0.5",
                      "predict\n--sequential-time=6e3\n--ratio=30\n--verify-time=.5\n--intervals=9\n--ranks=4",
                      "run\n--env\nA=b\n--stack\n1M\n--interval\n9\n--recovery\ninterval\n--policy\nlogical\nprogram"};
       }},
      {"program", check_program,
       [] {
         return Seeds{Assembler().system_call(93).elf(), read_file(guest_path("plugins_3.so"))};
       }},
      {"frames", check_frames, some_frames},
      {"costs", check_costs,
       [] {
         return Seeds{"iteration,nanoseconds\n0,12\n1,1e3\n", "sep=;\n\"a;b\";Zeit\n1;1.234,5\n", "1,5\n1,25\n",
                      "1\t\"1,000\"\n"};
       }},
      {"simpoint", check_simpoint,
       [] {
         return Seeds{"T:1:20 :35:4000 ", "7 0\n2 1\n|0.25 1\n# note\n7.5e-1 0\n"};
       }},
      {"trace", check_trace, trace_seeds},
      {"trace_block", check_trace_block,
       [] { return Seeds{"\3\0\0\0\0\1\1\0\x10\x41\x48\x20\x40ghijklmn\2\x08\4\1\x81\1\0"s}; }},
      {"script", check_script,
       [] {
         return Seeds{"#!/bin/sh\n", "#! ./self \tan  option \nmore"};
       }},
      {"instruction", check_instruction,
       [] {
         return Seeds{"\x13\x05\x15\x01", "\x82\x80", "\x53\x75\xb5\x02"};
       }},
      {"system_calls", check_system_calls,
       [] {
         Dice dice(1);
         Seeds seeds(40, std::string(1400, 0));
         for (std::string& seed : seeds) std::ranges::generate(seed, [&] { return static_cast<char>(dice.bits()); });
         return seeds;
       }},
  };
  return all;
}

}  // namespace tdsim::test
