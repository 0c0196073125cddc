#include "page.hpp"

namespace tdsim::report {
namespace {

/// What the page does not show, and could be large.
void trim(Json& results) {
  constexpr size_t longest_text = 20'000;
  if (results.is_string() && results.get_ref<const std::string&>().size() > longest_text)
    results = results.get<std::string>().substr(0, longest_text) + "…";
  if (!results.is_structured()) return;
  if (results.is_object()) {
    for (const char* key : {"positions", "cores", "activity_seconds", "busy_seconds", "peak_bytes"}) results.erase(key);
    if (results.contains("miss_rates")) results.erase("counters");
    constexpr size_t most_arguments = 200;
    if (results.contains("command") && results["command"].is_array() && results["command"].size() > most_arguments)
      results["command"].erase(results["command"].begin() + most_arguments, results["command"].end());
  }
  for (Json& part : results) trim(part);
}

}  // namespace

std::string page_of(Json results) {
  trim(results);
  std::string page(page_template);
  std::string text;
  // Only this could end the script that holds them.
  for (const char letter : results.dump(-1, ' ', false, Json::error_handler_t::replace))
    letter == '<' ? text += "\\u003c" : text += letter;
  return page.replace(page.find(results_mark), results_mark.size(), text);
}

}  // namespace tdsim::report
