tdsim_module(report
  SOURCES console.cpp figures.cpp output_directory.cpp predictions.cpp results_json.cpp stats_text.cpp summary.cpp
  USES timediv predict
  PRIVATE nlohmann_json::nlohmann_json spdlog::spdlog)
