// What a rank spent its time on, and when.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

namespace tdsim::timediv {

enum class Activity : uint8_t { other, scouting, functional, logical, overlap, detailed, verifying, repair, waiting };
inline constexpr auto activity_names = std::to_array<std::string_view>(
    {"other", "scouting", "functional", "logical", "overlap", "detailed", "verifying", "repair", "waiting"});

/// Times are in seconds on its critical-path clock.
struct RankUsage {
  std::array<double, activity_names.size()> seconds{};
  /// The most that its process had resident.
  uint64_t peak_bytes = 0;
  /// The same times, in equal slices of the clock. These double in length as the run goes on.
  std::vector<std::array<float, activity_names.size()>> slices;
  double slice_seconds = 1e-4;

  double& operator[](Activity activity) { return seconds[static_cast<size_t>(activity)]; }
  double busy() const;
  /// Adds time that follows all the rest.
  void book(Activity activity, double time);

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& seconds& peak_bytes& slices& slice_seconds;
  }
};

}  // namespace tdsim::timediv
