// The options of the `tdsim trace` commands.
#pragma once

#include "arguments.hpp"
#include "plugin_option.hpp"
#include "tdsim/support/options.hpp"

namespace tdsim::cli {

/// The options that this object returns write to it, so it must outlive them.
class TraceOptions {
 public:
  OptionList for_record();
  OptionList for_convert();
  OptionList for_select();
  OptionList for_run();

  RecordCommand finish_record(RunCommand run) const;
  // These read the common options, such as --out and --quiet, from `run`.
  ConvertCommand finish_convert(std::span<const std::string> operands, const RunCommand& run) const;
  SelectCommand finish_select(std::span<const std::string> operands, const RunCommand& run) const;
  EvaluateCommand finish_run(std::span<const std::string> operands, const RunCommand& run) const;

 private:
  const std::filesystem::path& destination() const;
  trace::Format format() const;

  std::filesystem::path to_;
  std::optional<trace::Format> format_;
  bool has_times_ = false;
  trace::SelectOptions selecting_;
  PluginOption plugins_;
  std::vector<std::string> machines_;
  std::vector<std::string> settings_;
  bool is_like_dinero_ = false;
};

}  // namespace tdsim::cli
