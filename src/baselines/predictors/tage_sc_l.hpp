// Seznec's TAGE-SC-L, in the two sizes of "TAGE-SC-L Branch Predictors Again" (CBP-5, 2016).
//
// It looks a branch up again at commit, and draws its random bits there. So the correct path alone
// decides its state, and the logical mode warms it exactly.
#pragma once

#include <stdexcept>

#include "banked_tage.hpp"
#include "loop_predictor.hpp"
#include "statistical_corrector.hpp"

namespace tdsim::baselines {

class TageScL {
 public:
  struct History {
    StatisticalCorrector::History corrector;
    BankedTage::History tage;
    LoopPredictor::History loops;
  };

  explicit TageScL(plugin::Setup& setup) : TageScL(setup, is_large(setup)) {}

  [[TDSIM_VECTORISED]] bool predict(plugin::Branch branch, const History& history) const {
    return is_large_ ? predict_as<large_tage, large_corrector>(branch, history)
                     : predict_as<small_tage, small_corrector>(branch, history);
  }

  [[TDSIM_VECTORISED]] bool train(plugin::Branch branch, plugin::Outcome outcome, const History& history) {
    return is_large_ ? train_as<large_tage, large_corrector>(branch, outcome.taken, history)
                     : train_as<small_tage, small_corrector>(branch, outcome.taken, history);
  }

  [[TDSIM_VECTORISED]] void run_all(const plugin::Batch& batch, History& history) {
    is_large_ ? run_all_as<large_tage, large_corrector>(batch, history)
              : run_all_as<small_tage, small_corrector>(batch, history);
  }

  [[gnu::always_inline]] void update_history(History& history, plugin::Branch branch, plugin::Outcome outcome) const {
    const uint64_t pc_hash = mix(branch.pc.value(), 0);
    const uint64_t path = branch.is_indirect() ? pc_hash >> 61 : pc_hash >> 62;
    history.tage.push(static_cast<uint8_t>(path ^ (outcome.taken ? 1U : 0U)));
    corrector_.push(history.corrector, branch, outcome, pc_hash);
    if (branch.is_conditional()) LoopPredictor::push(history.loops, pc_hash, outcome.taken);
  }

 private:
  using Source = StatisticalCorrector::Source;

  /// What some conditional branches take from the history. It does not depend on the tables, so that of many can be
  /// hashed at once.
  template <size_t Lanes>
  struct Hashed {
    PerBranch<uint64_t, Lanes> pc_hashes;
    PerBranch<uint32_t, Lanes> newest;
    PerBranch<LoopPredictor::History::Run, Lanes> runs;
    StatisticalCorrector::Sources<Lanes> sources;
    BankedTage::Keys<Lanes> tage;
    StatisticalCorrector::Keys<Lanes> corrector;
  };

  struct Lookup {
    BankedTage::Lookup tage;
    LoopPredictor::Lookup loop;
    StatisticalCorrector::Lookup corrector;
  };

  static constexpr BankedTage::Layout large_tage{
      BankedTage::Geometry{.tables_by_length = {1, 0, 1, 0, 2, 2, 2, 2, 2, 2, 2, 1, 0, 1, 0, 1, 0, 1},
                           .lengths = 18,
                           .shortest = 3,
                           .longest = 1500,
                           .short_lengths = 6,
                           .short_banks = 10,
                           .long_banks = 20,
                           .index_bits = 10,
                           .bimodal_bits = 13,
                           .max_useful = 1}};
  static constexpr BankedTage::Layout small_tage{
      BankedTage::Geometry{.tables_by_length = {1, 0, 1, 2, 2, 2, 2, 2, 2, 2, 1, 0, 1, 0, 1},
                           .lengths = 15,
                           .shortest = 2,
                           .longest = 500,
                           .short_lengths = 5,
                           .short_banks = 9,
                           .long_banks = 17,
                           .index_bits = 7,
                           .bimodal_bits = 12,
                           .max_useful = 3}};
  static constexpr StatisticalCorrector::Layout large_corrector{
      StatisticalCorrector::Geometry{8,
                                     256,
                                     {{{Source::backward, 10, {40, 24, 10}},
                                       {Source::path, 9, {25, 16, 9}},
                                       {Source::first_local, 10, {11, 6, 3}},
                                       {Source::second_local, 9, {16, 11, 6}},
                                       {Source::third_local, 10, {9, 4}},
                                       {Source::iterations, 8, {8}},
                                       {Source::outer, 9, {10, 4}}}}}};
  static constexpr StatisticalCorrector::Layout small_corrector{
      StatisticalCorrector::Geometry{7,
                                     64,
                                     {{{Source::backward, 8, {16, 8}},
                                       {Source::global, 8, {6, 3}},
                                       {Source::first_local, 8, {6, 3}},
                                       {Source::iterations, 8, {8}}}}}};

  static bool is_large(plugin::Setup& setup) {
    const uint64_t kib = setup.setting("kib", 64, "The budget: 8 or 64", {8, 64, true});
    if (kib != 8 && kib != 64) throw std::invalid_argument("its kib must be 8 or 64");
    return kib == 64;
  }

  TageScL(plugin::Setup& setup, bool is_large)
      : is_large_(is_large),
        tage_(setup, is_large ? large_tage : small_tage),
        loops_(setup, is_large ? 32 : 8),
        corrector_(setup, is_large ? large_corrector : small_corrector),
        loop_overrides_(setup, "loop_overrides", "Committed branches for which the loop predictor overrode TAGE"),
        corrector_overrides_(setup, "corrector_overrides", "Those for which the statistical corrector overrode both") {}

  template <size_t Lanes>
  [[gnu::always_inline]] void read_history(Address pc, const History& history, Hashed<Lanes>& hashed,
                                           size_t lane) const {
    const uint64_t pc_hash = hashed.pc_hashes[lane] = mix(pc.value(), 0);
    hashed.newest[lane] = history.tage.newest;
    hashed.runs[lane] = LoopPredictor::run_of(pc_hash, history.loops);
    corrector_.read_sources(pc_hash, history.corrector, hashed.sources, lane);
  }

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector, size_t Lanes>
  [[gnu::always_inline]] void hash(const History& history, Hashed<Lanes>& hashed) const {
    tage_.hash<tage>(hashed.pc_hashes, history.tage, hashed.newest, hashed.tage);
    StatisticalCorrector::hash<corrector>(hashed.pc_hashes, hashed.sources, hashed.corrector);
  }

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector, size_t Lanes>
  [[gnu::always_inline]] void look_up(Address pc, const Hashed<Lanes>& hashed, size_t lane, Lookup& found) const {
    const uint64_t pc_hash = hashed.pc_hashes[lane];
    tage_.look_up<tage>(pc, hashed.tage, lane, found.tage);
    found.loop = loops_.look_up(pc_hash, hashed.runs[lane]);
    const bool input = found.loop.is_confident && loops_.is_trusted() ? found.loop.taken : found.tage.taken;
    corrector_.look_up<corrector>(pc_hash, hashed.corrector, lane, found.tage, input, found.corrector);
  }

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector, size_t Lanes>
  [[gnu::always_inline]] bool train_lane(Address pc, bool taken, const History& history, const Hashed<Lanes>& hashed,
                                         size_t lane) {
    Lookup found;
    look_up<tage, corrector>(pc, hashed, lane, found);
    const uint64_t pc_hash = hashed.pc_hashes[lane];
    const bool predicted = found.corrector.taken;
    const uint64_t noise = mix(pc_hash + ++trainings_, tage_.shortest_hash(history.tage, hashed.newest[lane]));
    loop_overrides_ += found.corrector.input != found.tage.taken ? 1 : 0;
    corrector_overrides_ += predicted != found.corrector.input ? 1 : 0;
    loops_.train(pc_hash, found.loop, taken, found.tage.taken, predicted, noise >> 32);
    corrector_.train<corrector>(pc_hash, hashed.corrector, lane, found.corrector, taken);
    tage_.train(found.tage, taken, predicted == taken, noise);
    return predicted;
  }

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector>
  [[gnu::always_inline]] bool predict_as(plugin::Branch branch, const History& history) const {
    Hashed<1> hashed;
    read_history(branch.pc, history, hashed, 0);
    hash<tage, corrector>(history, hashed);
    Lookup found;
    look_up<tage, corrector>(branch.pc, hashed, 0, found);
    return found.corrector.taken;
  }

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector>
  [[gnu::always_inline]] bool train_as(plugin::Branch branch, bool taken, const History& history) {
    Hashed<1> hashed;
    read_history(branch.pc, history, hashed, 0);
    hash<tage, corrector>(history, hashed);
    return train_lane<tage, corrector>(branch.pc, taken, history, hashed, 0);
  }

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector>
  [[gnu::always_inline]] void run_all_as(const plugin::Batch batch, History& history) {
    constexpr size_t lanes = 32;
    Hashed<lanes> hashed{};
    PerBranch<size_t, lanes> places{};
    for (size_t next = 0; next < batch.size;) {
      size_t count = 0;
      for (const size_t end = std::min(batch.size, next + BankedTage::max_delay); next < end && count < lanes; ++next) {
        const plugin::Branch branch = batch.branch(next);
        if (branch.is_conditional()) {
          read_history(branch.pc, history, hashed, count);
          places[count++] = next;
        }
        update_history(history, branch, batch.outcome(next));
      }
      hash<tage, corrector>(history, hashed);
      for (size_t lane = 0; lane < count; ++lane) {
        const size_t place = places[lane];
        batch.predictions[place] =
            train_lane<tage, corrector>(batch.branch(place).pc, batch.outcome(place).taken, history, hashed, lane) ? 1
                                                                                                                   : 0;
      }
    }
  }

  bool is_large_;
  BankedTage tage_;
  LoopPredictor loops_;
  StatisticalCorrector corrector_;
  uint64_t trainings_ = 0;
  plugin::Counter loop_overrides_;
  plugin::Counter corrector_overrides_;
};

}  // namespace tdsim::baselines
