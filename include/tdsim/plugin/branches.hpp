// The interface of predictors: of directions, of indirect targets, and of all targets (a BTB).
//
// Each kind has one function that predicts, and `train`, which is called at commit for the branches that it predicted.
// These members are optional:
//
//   struct History       Speculative state, of any size. It is passed last to the function that predicts, and after the
//                        outcome to `train`. tdsim calls `update_history(History&, Branch, Outcome) const` for every
//                        branch and jump as it is fetched, and recovers the history after a squash.
//   A struct as the prediction, in place of the bool or the address. It has that as its member `taken` or `target`.
//                        It travels with the branch, and `train` may take it as its last parameter.
//   on_execute(Branch, Outcome, prediction)    Called when a branch executes: out of order, and on the wrong path too.
//   on_squash(Branch, prediction)              Called for each prediction that is squashed, the youngest first.
//   run_all(const Batch&, History&)            Takes the place of all the others in the logical mode, for speed. It
//   must
//                                              do just what they would.
//
// `train` may return what the prediction would be. The logical mode then calls it alone, which saves a lookup.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>

#include "tdsim/plugin/setup.hpp"

namespace tdsim::plugin {

enum class BranchKind : uint8_t { conditional, jump, call, indirect_jump, indirect_call, function_return };

struct Branch {
  Address pc;
  BranchKind kind = BranchKind::conditional;

  bool is_conditional() const { return kind == BranchKind::conditional; }
  bool is_indirect() const { return kind >= BranchKind::indirect_jump; }
};

struct Outcome {
  Address target;  ///< Where the branch goes if it is taken.
  bool taken = false;
};

/// Consecutive branches and jumps of the correct path, in the logical mode.
struct Batch {
  /// Two words each: the pc from bit 16 up, with the kind from bit 1 and in bit 0 whether it is taken, and the target.
  const uint64_t* words;
  size_t size;
  /// A bit for each BranchKind that the plug-in is asked about.
  unsigned predicted_kinds;
  /// For each branch of such a kind, the value of its prediction goes here: 0 or 1, or an address.
  uint64_t* predictions;

  Branch branch(size_t index) const {
    return {Address(words[2 * index] >> 16), static_cast<BranchKind>(words[2 * index] >> 1 & 7)};
  }
  Outcome outcome(size_t index) const { return {Address(words[2 * index + 1]), (words[2 * index] & 1) != 0}; }
  bool predicts(size_t index) const { return (predicted_kinds >> (words[2 * index] >> 1 & 7) & 1) != 0; }
};

template <class T>
concept HasHistory = requires { typename T::History; };

template <class T>
concept Constructible = std::constructible_from<T, Setup&> || std::default_initializable<T>;

/// Is asked about conditional branches.
template <class T>
concept DirectionPredictor =
    Constructible<T> &&
    (
        requires(T own, Branch branch) { own.predict(branch); } ||
        requires(T own, Branch branch, const typename T::History history) { own.predict(branch, history); });

/// Is asked about indirect jumps and calls, and about returns if there is no return stack. Address() is no prediction.
template <class T>
concept IndirectPredictor =
    Constructible<T> &&
    (
        requires(T own, Branch branch) { own.predict_indirect(branch); } ||
        requires(T own, Branch branch, const typename T::History history) { own.predict_indirect(branch, history); });

/// Is asked about every branch and jump. Address() is a miss.
template <class T>
concept Btb =
    Constructible<T> &&
    (
        requires(T own, Branch branch) { own.predict_target(branch); } ||
        requires(T own, Branch branch, const typename T::History history) { own.predict_target(branch, history); });

}  // namespace tdsim::plugin
