include(page/embed.cmake)

tdsim_module(report
  SOURCES
    charts.cpp checkpoints.cpp comparison.cpp console.cpp figures.cpp konata.cpp output_directory.cpp page.cpp
    predictions.cpp results_json.cpp stats_text.cpp summary.cpp table.cpp traces.cpp
    ${CMAKE_CURRENT_BINARY_DIR}/template.cpp
  USES timediv substitute trace predict
  PRIVATE spdlog::spdlog
  HEADERS nlohmann_json::nlohmann_json)
