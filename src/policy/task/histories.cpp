#include "task/histories.hpp"

#include <cmath>

namespace tdsim::policy {

void Measures::add(const Measures& other, double times) {
  instructions += times * other.instructions;
  modelled_cycles += times * other.modelled_cycles;
  cycles += times * other.cycles;
  for (size_t index = 0; index < counters.size(); ++index) counters[index] += times * other.counters[index];
}

void History::add(const Measures& sample, size_t size) {
  for (; samples_.size() >= size; samples_.pop_front()) sum_.add(samples_.front(), -1);
  samples_.push_back(sample);
  sum_.add(sample);
}

Measures History::predict(double instructions, double modelled_cycles) const {
  Measures measures;
  measures.add(sum_, instructions / sum_.instructions);
  const double correction = modelled_cycles / measures.modelled_cycles;
  measures.modelled_cycles = modelled_cycles;
  measures.cycles *= correction;
  measures.counters[machine::Counter("instructions").index()] = instructions;
  for (size_t cause = machine::Counter("front_end").index(); cause < machine::Counter("idle").index(); ++cause)
    measures.counters[cause] *= correction;
  return measures;
}

double History::variance() const {
  constexpr double of_one_sample = 0.01;
  if (samples_.size() < 2) return of_one_sample;
  double squares = 0;
  for (const Measures& sample : samples_)
    squares += std::pow(sample.cycles / sum_.cycles - sample.modelled_cycles / sum_.modelled_cycles, 2);
  return squares * static_cast<double>(size()) / static_cast<double>(size() - 1);
}

}  // namespace tdsim::policy
