#include "access_matrix.hpp"

#include <algorithm>
#include <cmath>

namespace tdsim::trace {

void AccessMatrix::add(uint64_t time, Address address) {
  Column& column = columns_[time / time_interval_];
  const auto offset = static_cast<double>(time % time_interval_);
  ++column.blocks[address.value() / address_interval];
  if (column.count++ != 0)
    column.distance += static_cast<double>(std::max(address, column.latest) - std::min(address, column.latest));
  column.latest = address;
  column.times += offset;
  column.squares += offset * offset;
}

std::vector<float> AccessMatrix::take_vector() {
  std::vector<float> numbers;
  std::vector<const Column*> firsts;
  for (const Column& column : columns_) {
    const auto number =
        std::ranges::find_if(firsts, [&](const Column* first) { return first->matches(column); }) - firsts.begin();
    if (number == std::ssize(firsts)) firsts.push_back(&column);
    numbers.push_back(static_cast<float>(number + 1));
  }
  columns_.assign(columns_.size(), {});
  return numbers;
}

bool AccessMatrix::Column::matches(const Column& other) const {
  const auto are_near = [](double first, double second) {
    return std::abs(first - second) <= 0.1 * std::max(first, second);
  };
  const auto mean = [](const Column& column) { return column.times / std::max(column.count, 1.0); };
  const auto deviation = [&](const Column& column) {
    return std::sqrt(std::max(0.0, column.squares / std::max(column.count, 1.0) - std::pow(mean(column), 2)));
  };
  const auto are_alike = [&](const auto& own, const auto& theirs) {
    return own.first == theirs.first && are_near(own.second, theirs.second);
  };
  return std::ranges::equal(blocks, other.blocks, are_alike) && are_near(mean(*this), mean(other)) &&
         are_near(deviation(*this), deviation(other)) && are_near(distance, other.distance);
}

}  // namespace tdsim::trace
