#include "tdsim/checkpoint/lookout.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/support/error.hpp"

namespace tdsim::checkpoint {

Lookout::Lookout(std::vector<std::string> places, guest::Process& process, guest::Host& host)
    : places_(std::move(places)), process_(process), host_(host) {
  look();
  if (atlas_.code().size() == 1) insist();
}

bool Lookout::look() {
  if (places_.empty() || !atlas_.update(process_.memory(), host_) || !addresses_.empty()) return false;
  try {
    insist();
    return true;
  } catch (const Error&) {
    return false;
  }
}

void Lookout::insist() {
  if (!addresses_.empty()) return;
  std::vector<Address> found(places_.size());
  std::ranges::transform(places_, found.begin(), [this](const std::string& place) { return atlas_.locate(place); });
  for (const std::string& place : places_) {
    for (const guest::Symbol& clone : atlas_.clones_of(place)) found.push_back(clone.begin);
  }
  addresses_ = std::move(found);
}

}  // namespace tdsim::checkpoint
