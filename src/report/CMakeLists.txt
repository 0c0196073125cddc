tdsim_module(report
  SOURCES
    checkpoints.cpp console.cpp figures.cpp output_directory.cpp predictions.cpp results_json.cpp stats_text.cpp
    summary.cpp table.cpp
  USES timediv substitute predict
  PRIVATE nlohmann_json::nlohmann_json spdlog::spdlog)
