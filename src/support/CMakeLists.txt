tdsim_module(support
  SOURCES child_process.cpp decompression.cpp host_memory.cpp input.cpp logging.cpp mapping.cpp options.cpp
    quantities.cpp shared_file.cpp shell_words.cpp source_file.cpp text_file.cpp
  PUBLIC fmt::fmt
  PRIVATE Iconv::Iconv LibLZMA::LibLZMA PkgConfig::zstd spdlog::spdlog ZLIB::ZLIB)
