// Small traces, and what tdsim makes of them.
#pragma once

#include "harness/simulation.hpp"
#include "tdsim/trace/evaluation.hpp"
#include "tdsim/trace/reader.hpp"

namespace tdsim::test {

/// All of it, as one batch.
inline trace::Batch read_trace(const std::string& bytes) {
  const Scratch directory;
  const auto reader = trace::Reader::open(directory.write("trace", bytes));
  trace::Batch all;
  const auto append = [](auto& to, const auto& from) { to.insert(to.end(), from.begin(), from.end()); };
  for (trace::Batch batch; reader->read(batch);) {
    append(all.kinds, batch.kinds);
    append(all.addresses, batch.addresses);
    append(all.sizes, batch.sizes);
    append(all.times, batch.times);
  }
  return all;
}

inline std::vector<trace::Reading> play_trace(const std::string& path, const std::vector<machine::Machine>& machines,
                                              trace::Manner manner = trace::Manner::own) {
  const auto networks = cluster::make_thread_networks(1);
  const auto farm_out = [&](const timediv::Chores& chores) { return timediv::farm_out(chores, *networks[0]); };
  return trace::evaluate(path, machines, manner, 1, farm_out).readings;
}

/// A branch that is not taken, with one load and one store.
inline std::string champsim_record(uint64_t pc, uint64_t load, uint64_t store) {
  const std::array<uint64_t, 8> words{pc, 1, store, 0, 0, load, 0, 0};
  return {reinterpret_cast<const char*>(words.data()), sizeof words};
}

}  // namespace tdsim::test
