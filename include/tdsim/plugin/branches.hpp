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
//
// `train` may return what the prediction would be. The logical mode then calls it alone, which saves a lookup.
#pragma once

#include <concepts>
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
