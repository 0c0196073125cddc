#include "tdsim/machine/settings.hpp"

#include <gmock/gmock.h>

#include <map>
#include <set>

#include "harness/simulation.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::machine {
namespace {

using testing::HasSubstr;

std::string refusal(const std::string& key, const std::string& value) {
  Machine machine;
  try {
    set(machine, key, value, tables::catalog());
    check_consistency(machine);
  } catch (const Error& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Classic, HasTheGeometryOfThePapersTable) {
  const Machine classic;
  EXPECT_EQ(classic.l1i.sets(), 512U);
  EXPECT_EQ(classic.l1d.sets(), 128U);
  EXPECT_EQ(classic.l2.sets(), 1024U);
  EXPECT_EQ(classic.itlb.as_cache().sets(), 16U);
  EXPECT_EQ(classic.dtlb.as_cache().sets(), 32U);
  EXPECT_EQ(classic.memory.time_to_read(64), 32U);
  EXPECT_EQ(classic.memory.time_to_read(32), 24U);
}

TEST(Settings, AllowWaysThatAreNotAPowerOfTwo) {
  const Machine machine = from_toml("[l1d]\nsize = \"48KiB\"\nways = 12\nline = 64\n", "test", tables::catalog());
  check_consistency(machine);
  EXPECT_EQ(machine.l1d.sets(), 64U);
  EXPECT_EQ(machine.l2.size, Machine().l2.size) << "what a file leaves out stays as in classic";
}

TEST(Settings, SurviveAMachineFileToTheLastCycle) {
  test::Dice dice(1);
  for (int round = 0; round < 10; ++round) {
    test::Setup setup = test::setup_for({test::guest_path("algorithms")});
    setup.job.spec.machine = test::random_machine(dice);
    const Counters original = test::simulate(setup).result.counters;
    setup.job.spec.machine = from_toml(to_toml(setup.job.spec.machine, tables::catalog()), "test", tables::catalog());
    EXPECT_EQ(test::simulate(setup).result.counters, original);
  }
}

TEST(Settings, AreAllVariedByTheSeededTests) {
  const std::vector<SettingValue> classic = settings_of({}, tables::catalog());
  std::set<std::string> unvaried;
  for (const SettingValue& setting : classic) unvaried.insert(setting.key);
  test::Dice dice(2);
  for (int round = 0; round < 100; ++round) {
    const std::vector<SettingValue> drawn = settings_of(test::random_machine(dice), tables::catalog());
    for (size_t index = 0; index < drawn.size(); ++index) {
      if (drawn[index].value != classic[index].value) unvaried.erase(drawn[index].key);
    }
  }
  EXPECT_THAT(unvaried, testing::ElementsAre("core.count", "little.count"));
}

TEST(Settings, GiveALittleCoreItsOwnValueOrElseTheChips) {
  const auto values_of = [](const Machine& machine) {
    std::map<std::string, std::string> values;
    for (const SettingValue& setting : settings_of(machine, tables::catalog())) values[setting.key] = setting.as_toml;
    return values;
  };
  test::Dice dice(3);
  int mixed = 0;
  while (mixed < 20) {
    const Machine drawn = test::with_mixed_cores(test::random_machine(dice), 4, dice);
    if (drawn.little.count == 0) continue;
    ++mixed;
    const Machine chip = from_toml(to_toml(drawn, tables::catalog()), "test", tables::catalog());
    const std::map<std::string, std::string> listed = values_of(drawn);
    for (const auto& [key, value] : values_of(chip.of_core(3))) {
      if (key == "little.count") continue;
      const bool is_own = listed.contains("little." + key) && (chip.l3.exists() || !key.starts_with("l2."));
      EXPECT_EQ(value, listed.at(is_own ? "little." + key : key)) << key;
    }
  }
}

TEST(Settings, TakeAPortForEachWordAndAUnitForEachPartOfIt) {
  Machine machine;
  set(machine, "queue2.ports", "ALU+branch  load", tables::catalog());
  EXPECT_THAT(machine.queues[1].ports,
              testing::ElementsAre(bit_of(Unit::alu) | bit_of(Unit::branch), bit_of(Unit::load)));
  set(machine, "queue2.ports", "none", tables::catalog());
  EXPECT_THAT(machine.queues[1].ports, testing::IsEmpty());
}

TEST(Settings, ThatAreWrongNameTheRemedy) {
  EXPECT_THAT(refusal("l1d.sise", "1"), HasSubstr("did you mean l1d.size?"));
  EXPECT_THAT(refusal("core.rob", "0"), HasSubstr("from 1 to"));
  EXPECT_THAT(refusal("core.rob", "-4"), HasSubstr("from 1 to"));
  EXPECT_THAT(refusal("core.rob", "2047"), HasSubstr("lower one of them"));
  EXPECT_THAT(refusal("l1d.line", "48"), HasSubstr("a power of two"));
  EXPECT_THAT(refusal("l1d.line", "128"), HasSubstr("l2.line"));
  EXPECT_THAT(refusal("l1d.size", "1000"), HasSubstr("try l1d.size=1KiB"));
  EXPECT_THAT(refusal("little.count", "1"), HasSubstr("give --cores 2"));
  EXPECT_THAT(refusal("little.l3.size", "1MiB"), HasSubstr("there is no setting"));
  EXPECT_THAT(refusal("queue1.ports", "alu+mult"), HasSubstr("mult"));
  EXPECT_THAT(refusal("queue1.ports", "alu alu+branch"), HasSubstr("no issue port has mul, div, load"));
  EXPECT_THAT(refusal("l2.size", "1TiB"), HasSubstr("256MiB"));
  EXPECT_THAT(refusal("dtlb.entries", "2"), HasSubstr("try dtlb.entries=4"));
  EXPECT_THAT(refusal("l2.replacement", "mru"), HasSubstr("lru, fifo, random"));
  EXPECT_THAT(refusal("core.wrong_path", "maybe"), HasSubstr("true or false"));
}

TEST(MachineFiles, AreReadAsEditorsAndBrowsersLeaveThem) {
  const test::Scratch scratch;
  EXPECT_EQ(
      load(scratch.write("mine.toml", "\ufeff[core]\r\nrob\u00a0=\u00a064\r\n"), tables::catalog()).machine.core.rob,
      64U);
}

TEST(MachineFiles, MayHaveCommentsInAnyCodePage) {
  const test::Scratch scratch;
  const std::string shift_jis = "[l1d] # \x8e\x8e\x8c\xb1\x81\x42\nways = 8\n";
  EXPECT_EQ(load(scratch.write("machine.toml", shift_jis), tables::catalog()).machine.l1d.ways, 8U);
}

TEST(MachineFiles, TakeSizesAndWordsWithOrWithoutQuotes) {
  for (const std::string size :
       {"32KiB", "32 kB", "32k", "32768", "32_768", "32.768e3", "0x8000", "'32 KiB'", "\"32k\""}) {
    for (const std::string& text : {"[l1d]\nsize = " + size + " # = 1k\nreplacement=fifo",
                                    "l1d = { size = " + size + ", replacement = fifo }\n"}) {
      const Machine machine = from_toml(text, "test", tables::catalog());
      EXPECT_EQ(machine.l1d.size, 32768U) << text;
      EXPECT_EQ(machine.l1d.replacement, "fifo") << text;
    }
  }
}

TEST(Presets, OfRealCoresGiveASourceForEachValueThatTheyStillHave) {
  const Catalog catalog = tables::catalog();
  const auto count_sources = [&](const Machine& machine, std::string_view name) {
    const std::string text = to_toml_with_sources(machine, catalog, name);
    EXPECT_EQ(to_toml(from_toml(text, "test", catalog), catalog), to_toml(machine, catalog));
    return std::ranges::count(text, '\n') - std::ranges::count(to_toml(machine, catalog), '\n');
  };
  for (const char* name : {"u74", "c910", "x100"}) {
    Machine machine = preset(name).value();
    const std::vector<SettingValue> classic = settings_of({}, catalog);
    std::ptrdiff_t changed = 0;
    for (size_t index = 0; const SettingValue& setting : settings_of(machine, catalog))
      changed += setting.as_toml != classic[index++].as_toml ? 1 : 0;
    const std::ptrdiff_t sources = count_sources(machine, name);
    EXPECT_GE(sources, changed) << name;
    ++machine.core.rob;
    EXPECT_EQ(count_sources(machine, name), sources - 1) << name;
  }
  EXPECT_EQ(count_sources(preset("modern").value(), "modern"), 0);
}

TEST(MachineFiles, MayLeaveEveryValueWithoutQuotes) {
  const Machine modern = load("modern", tables::catalog()).machine;
  const std::string quoted = to_toml(modern, tables::catalog());
  std::string bare = quoted;
  std::erase(bare, '"');
  EXPECT_EQ(to_toml(from_toml(bare, "test", tables::catalog()), tables::catalog()), quoted);
}

TEST(MachineFiles, ThatAreWrongShowTheValueAsItWasWritten) {
  for (const std::string value : {"1e9", "1_000_000", "9 GB", "inf", "true", "fast"}) {
    EXPECT_THAT(
        [&] { from_toml("l1d.size = 32 kB # \u00e9\ncore = { rob = " + value + " }", "test", tables::catalog()); },
        testing::ThrowsMessage<Error>(HasSubstr("line 2: core.rob cannot be '" + value + "'")));
  }
}

TEST(MachineFiles, AreNotParsedAgainForEachOfEndlessBareValues) {
  std::string text;
  for (int key = 0; key < 50'000; ++key) text += "key" + std::to_string(key) + " = word\n";
  EXPECT_THAT([&] { from_toml(text, "test", tables::catalog()); },
              testing::ThrowsMessage<Error>(HasSubstr("more values than a machine has settings")));
}

TEST(MachineFiles, ThatAreEmptyAreNotTakenForClassic) {
  const test::Scratch scratch;
  EXPECT_THAT([&] { load(scratch.write("mine.toml", "\n"), tables::catalog()); },
              testing::ThrowsMessage<Error>(HasSubstr("is empty")));
}

TEST(MachineFiles, ThatAreWrongNameTheLine) {
  for (const char* text : {"\n[core]\nrob = = 3\n", "\n[core]\nrobs = 3\n", "\n[core]\nrob = [3]\n"}) {
    EXPECT_THAT([&] { from_toml(text, "mine.toml", tables::catalog()); },
                testing::ThrowsMessage<Error>(HasSubstr("mine.toml, line 3")));
  }
}

}  // namespace
}  // namespace tdsim::machine
