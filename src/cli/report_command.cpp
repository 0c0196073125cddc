#include <fmt/format.h>

#include "commands.hpp"
#include "tdsim/report/comparison.hpp"

namespace tdsim::cli {

int perform(const ReportCommand& command, const Launch& /*launch*/) {
  report::Told told = report::compare_runs(command.directories);
  const report::OutputDirectory out(command.out, "");
  // A run's own page stays with its results.
  std::error_code error;
  const bool is_own =
      command.directories.size() == 1 && std::filesystem::equivalent(command.directories[0], command.out, error);
  if (!is_own && std::filesystem::exists(command.out / "results.json", error))
    told.files.front().path = "comparison.html";
  out.write_files(told.files);
  print(told.table);
  report::Console console(command.quiet);
  for (const std::string& line : told.summary) console.say(line);
  console.say(fmt::format("wrote {} and {} in '{}'", told.files[0].path.string(), told.files[1].path.string(),
                          command.out.string()));
  return 0;
}

}  // namespace tdsim::cli
