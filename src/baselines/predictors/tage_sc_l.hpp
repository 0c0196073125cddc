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

  bool predict(plugin::Branch branch, const History& history) const {
    Lookup found;
    is_large_ ? look_up<large_tage, large_corrector>(branch, history, found)
              : look_up<small_tage, small_corrector>(branch, history, found);
    return found.corrector.taken;
  }

  bool train(plugin::Branch branch, plugin::Outcome outcome, const History& history) {
    return is_large_ ? train_as<large_tage, large_corrector>(branch, outcome.taken, history)
                     : train_as<small_tage, small_corrector>(branch, outcome.taken, history);
  }

  void update_history(History& history, plugin::Branch branch, plugin::Outcome outcome) const {
    const uint64_t pc_hash = mix(branch.pc.value(), 0);
    const uint64_t path = branch.is_indirect() ? pc_hash >> 61 : pc_hash >> 62;
    history.tage.push(static_cast<uint8_t>(path ^ (outcome.taken ? 1U : 0U)));
    corrector_.push(history.corrector, branch, outcome, pc_hash);
    if (branch.is_conditional()) LoopPredictor::push(history.loops, pc_hash, outcome.taken);
  }

 private:
  using Source = StatisticalCorrector::Source;

  struct Lookup {
    uint64_t pc_hash;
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

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector>
  [[gnu::always_inline]] void look_up(plugin::Branch branch, const History& history, Lookup& found) const {
    found.pc_hash = mix(branch.pc.value(), 0);
    tage_.look_up<tage>(found.pc_hash, branch.pc, history.tage, found.tage);
    found.loop = loops_.look_up(found.pc_hash, history.loops);
    const bool input = found.loop.is_confident && loops_.is_trusted() ? found.loop.taken : found.tage.taken;
    corrector_.look_up<corrector>(found.pc_hash, history.corrector, found.tage, input, found.corrector);
  }

  template <const BankedTage::Layout& tage, const StatisticalCorrector::Layout& corrector>
  bool train_as(plugin::Branch branch, bool taken, const History& history) {
    Lookup found;
    look_up<tage, corrector>(branch, history, found);
    const bool predicted = found.corrector.taken;
    const uint64_t noise = mix(found.pc_hash + ++trainings_, tage_.shortest_hash(history.tage));
    loop_overrides_ += found.corrector.input != found.tage.taken ? 1 : 0;
    corrector_overrides_ += predicted != found.corrector.input ? 1 : 0;
    loops_.train(found.pc_hash, found.loop, taken, found.tage.taken, predicted, noise >> 32);
    corrector_.train<corrector>(found.pc_hash, found.corrector, taken);
    tage_.train(found.tage, taken, predicted == taken, noise);
    return predicted;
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
