// What rank 0 does, from the command line to the exit status.
#pragma once

#include <chrono>
#include <span>
#include <string>

#include "tdsim/cluster/network.hpp"

namespace tdsim::cli {

inline constexpr int own_error_status = 125;

/// Whatever happens, the other ranks are released and any error is reported once.
int lead(std::span<const std::string> arguments, cluster::Network& network,
         std::chrono::steady_clock::time_point started);

}  // namespace tdsim::cli
