tdsim_module(machine COLD
  SOURCES consistency.cpp counters.cpp declarations.cpp dram_device.cpp idle_settings.cpp issue_ports.cpp
    little_cores.cpp machine.cpp machine_file.cpp presets.cpp results_file.cpp settings.cpp silicon_presets.cpp
    simplescalar.cpp simplescalar_options.cpp toml.cpp
  USES isa
  PRIVATE tomlplusplus::tomlplusplus
  HEADERS nlohmann_json::nlohmann_json)
