// Turns a plug-in's class into an entry of the binary interface.
//
// An optional function with the right name and the wrong parameters would never be called, so that is an error here.
#pragma once

#include <new>
#include <type_traits>

#include "tdsim/plugin/binary.hpp"

namespace tdsim::plugin::binary {

template <class T>
inline constexpr bool is_plain_value = std::is_trivially_copyable_v<T> && alignof(T) <= alignof(uint64_t);

struct NoHistory {};
template <class T>
struct HistoryOf : std::type_identity<NoHistory> {};
template <HasHistory T>
struct HistoryOf<T> : std::type_identity<typename T::History> {};

template <class T>
struct BranchAdapter {
  using History = typename HistoryOf<T>::type;
  static_assert(is_plain_value<History>, "a History must be a plain value: use std::array, and no Array");

  static auto ask(T& own, Branch branch, [[maybe_unused]] const History& history) {
    const auto call = [&](const auto&... more) {
      if constexpr (DirectionPredictor<T>) {
        return own.predict(branch, more...);
      } else if constexpr (IndirectPredictor<T>) {
        return own.predict_indirect(branch, more...);
      } else {
        return own.predict_target(branch, more...);
      }
    };
    if constexpr (HasHistory<T>) {
      return call(history);
    } else {
      return call();
    }
  }

  using Prediction = decltype(ask(std::declval<T&>(), {}, std::declval<const History&>()));
  static_assert(is_plain_value<Prediction>, "a prediction must be a plain value");

  static uint64_t value_of(const Prediction& prediction) {
    if constexpr (requires { prediction.taken; } && DirectionPredictor<T>) {
      return prediction.taken ? 1 : 0;
    } else if constexpr (DirectionPredictor<T>) {
      return prediction ? 1 : 0;
    } else if constexpr (requires { prediction.target; }) {
      return prediction.target.value();
    } else {
      return prediction.value();
    }
  }

  template <class... More>
  static constexpr bool trains_with =
      requires(T own, Branch branch, Outcome outcome, const More&... more) { own.train(branch, outcome, more...); };
  static constexpr bool trains_with_prediction = trains_with<History, Prediction> || trains_with<Prediction>;
  static_assert(trains_with_prediction || trains_with<History> || trains_with<>,
                "a predictor needs train(Branch, Outcome), which may also take its History and then its prediction");

  static auto train(T& own, Branch branch, Outcome outcome, [[maybe_unused]] const History& history,
                    [[maybe_unused]] const Prediction* prediction) {
    if constexpr (trains_with<History, Prediction>) {
      return own.train(branch, outcome, history, *prediction);
    } else if constexpr (trains_with<Prediction>) {
      return own.train(branch, outcome, *prediction);
    } else if constexpr (trains_with<History>) {
      return own.train(branch, outcome, history);
    } else {
      return own.train(branch, outcome);
    }
  }

  static constexpr bool executes = requires { &T::on_execute; };
  static constexpr bool squashes = requires { &T::on_squash; };
  static constexpr bool keeps_prediction = trains_with_prediction || executes || squashes;

  static uint64_t predict_and_train(T& own, Branch branch, Outcome outcome, const History& history) {
    if constexpr (!keeps_prediction && !std::is_void_v<decltype(train(own, branch, outcome, history, nullptr))>) {
      return value_of(train(own, branch, outcome, history, nullptr));
    } else {
      const Prediction prediction = ask(own, branch, history);
      if constexpr (executes) own.on_execute(branch, outcome, prediction);
      train(own, branch, outcome, history, &prediction);
      return value_of(prediction);
    }
  }

  static void run_all(void* self, void* bytes, const Batch& given) {
    T& own = *static_cast<T*>(self);
    History& history = *static_cast<History*>(bytes);
    const Batch batch = given;  // A copy that the plug-in's stores cannot alias.
    if constexpr (requires { &T::run_all; }) {
      own.run_all(batch, history);
    } else {
      for (size_t index = 0; index < batch.size; ++index) {
        const Branch branch = batch.branch(index);
        const Outcome outcome = batch.outcome(index);
        if (batch.predicts(index)) batch.predictions[index] = predict_and_train(own, branch, outcome, history);
        if constexpr (HasHistory<T>) static_cast<const T&>(own).update_history(history, branch, outcome);
      }
    }
  }

  static constexpr bool has_const_prediction =
      DirectionPredictor<const T> || IndirectPredictor<const T> || Btb<const T>;

  static constexpr BranchCalls calls() {
    BranchCalls calls{.prediction_size = keeps_prediction ? sizeof(Prediction) : 0,
                      .run_all = run_all,
                      .changes_only_at_commit = has_const_prediction && !keeps_prediction};
    if constexpr (HasHistory<T>) {
      calls.history_size = sizeof(History);
      calls.make_history = [](void* history) { ::new (history) History(); };
      // It is called again whenever the history is recovered, so it must change nothing else.
      calls.update_history = [](void* self, void* history, Branch branch, Outcome outcome) {
        static_cast<const T*>(self)->update_history(*static_cast<History*>(history), branch, outcome);
      };
    }
    calls.predict = [](void* self, Branch branch, const void* history, [[maybe_unused]] void* kept) {
      const Prediction prediction = ask(*static_cast<T*>(self), branch, *static_cast<const History*>(history));
      if constexpr (keeps_prediction) ::new (kept) Prediction(prediction);
      return value_of(prediction);
    };
    if constexpr (executes) {
      calls.execute = [](void* self, Branch branch, Outcome outcome, const void* kept) {
        static_cast<T*>(self)->on_execute(branch, outcome, *static_cast<const Prediction*>(kept));
      };
    }
    if constexpr (squashes) {
      calls.squash = [](void* self, Branch branch, const void* kept) {
        static_cast<T*>(self)->on_squash(branch, *static_cast<const Prediction*>(kept));
      };
    }
    calls.train = [](void* self, Branch branch, Outcome outcome, const void* history, const void* kept) {
      train(*static_cast<T*>(self), branch, outcome, *static_cast<const History*>(history),
            static_cast<const Prediction*>(kept));
    };
    return calls;
  }
};

template <Prefetcher T>
constexpr PrefetcherCalls prefetcher_calls() {
  constexpr bool times_accesses =
      requires(T own, const Access access, const Timing timing, Prefetches out) { own.on_access(access, timing, out); };
  constexpr bool times_fills =
      requires(T own, const Fill fill, const Timing timing, Prefetches out) { own.on_fill(fill, timing, out); };
  PrefetcherCalls calls{.uses_timing = times_accesses || times_fills};
  calls.access = [](void* self, const Access& access, [[maybe_unused]] const Timing& timing, Prefetches& out) {
    if constexpr (times_accesses) {
      static_cast<T*>(self)->on_access(access, timing, out);
    } else {
      static_cast<T*>(self)->on_access(access, out);
    }
  };
  if constexpr (requires { &T::on_fill; }) {
    calls.fill = [](void* self, const Fill& fill, [[maybe_unused]] const Timing& timing, Prefetches& out) {
      if constexpr (times_fills) {
        static_cast<T*>(self)->on_fill(fill, timing, out);
      } else {
        static_cast<T*>(self)->on_fill(fill, out);
      }
    };
  }
  if constexpr (requires { &T::on_eviction; })
    calls.evict = [](void* self, const Eviction& eviction) { static_cast<T*>(self)->on_eviction(eviction); };
  return calls;
}

template <ReplacementPolicy T>
struct ReplacementAdapter {
  using Line = typename LineOf<T>::type;
  static_assert(is_plain_value<Line>, "a Line must be a plain value");
  static constexpr bool has_lines = !std::is_same_v<Line, NoLineState>;

  static Set<Line> set_of(const Ways& ways) { return {static_cast<Line*>(ways.lines), ways.tags, ways.size}; }

  static constexpr ReplacementCalls calls() {
    ReplacementCalls calls{.line_size = has_lines ? sizeof(Line) : 0};
    calls.hit = [](void* self, const Reference& reference, const Ways& ways, size_t way) {
      static_cast<T*>(self)->on_hit(reference, set_of(ways), way);
    };
    if constexpr (requires { &T::bypasses; }) {
      calls.bypasses = [](void* self, const Reference& reference, const Ways& ways) -> bool {
        return static_cast<T*>(self)->bypasses(reference, set_of(ways));
      };
    }
    calls.find_victim = [](void* self, const Reference& reference, const Ways& ways) {
      return static_cast<size_t>(static_cast<T*>(self)->find_victim(reference, set_of(ways)));
    };
    calls.fill = [](void* self, const Reference& reference, const Ways& ways, size_t way) {
      if constexpr (has_lines) ::new (&set_of(ways)[way]) Line();
      static_cast<T*>(self)->on_fill(reference, set_of(ways), way);
    };
    return calls;
  }
};

template <class T>
constexpr Entry entry_of(const char* name) {
  static_assert(DirectionPredictor<T> + IndirectPredictor<T> + Btb<T> + Prefetcher<T> + ReplacementPolicy<T> == 1,
                "a plug-in is one of DirectionPredictor, IndirectPredictor, Btb, Prefetcher and ReplacementPolicy; "
                "to see what it lacks, write for example static_assert(tdsim::plugin::Prefetcher<YourClass>)");
  static_assert(alignof(T) <= max_alignment, "a plug-in cannot be aligned to more than 16 bytes");
  Entry entry{.name = name, .size = sizeof(T)};
  entry.construct = [](void* self, [[maybe_unused]] Setup& setup) {
    if constexpr (std::constructible_from<T, Setup&>) {
      ::new (self) T(setup);
    } else {
      ::new (self) T();
    }
  };
  if constexpr (!std::is_trivially_destructible_v<T>) entry.destroy = [](void* self) { static_cast<T*>(self)->~T(); };
  if constexpr (Prefetcher<T>) {
    entry.kind = Kind::prefetcher;
    entry.prefetcher = prefetcher_calls<T>();
  } else if constexpr (ReplacementPolicy<T>) {
    entry.kind = Kind::replacement;
    entry.replacement = ReplacementAdapter<T>::calls();
  } else if constexpr (DirectionPredictor<T> || IndirectPredictor<T> || Btb<T>) {
    entry.kind = DirectionPredictor<T> ? Kind::direction : IndirectPredictor<T> ? Kind::indirect : Kind::btb;
    entry.branches = BranchAdapter<T>::calls();
  }
  return entry;
}

}  // namespace tdsim::plugin::binary
