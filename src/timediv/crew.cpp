#include "crew.hpp"

#include <algorithm>
#include <exception>
#include <utility>

#include "alone.hpp"
#include "inbox.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/overloaded.hpp"

namespace tdsim::timediv {

Crew::Crew(const Survey& survey, Post& post, JournalStore& journal, Timesheet& timesheet)
    : survey_(survey),
      notes_(survey.job.notes),
      post_(post),
      journal_(journal),
      timesheet_(timesheet),
      usage_(static_cast<size_t>(post.ranks())) {}

Estimate Crew::serve(Policy& policy) {
  const Timesheet::Entry entry(timesheet_, Activity::other);
  try {
    Estimate estimate = policy.estimate(*this);
    if (!estimate.counters) save_notes();  // The whole run comes next, and may be resumed.
    return estimate;
  } catch (...) {
    post_.send_to_others(Stop{});
    while (busy_ != 0) busy_ -= std::holds_alternative<Farewell>(post_.wait().message) ? 1U : 0U;
    save_notes();
    throw;
  }
}

const std::string* Crew::find_note(const std::string& name) const {
  const auto found = notes_.find(name);
  return found == notes_.end() ? nullptr : &found->second;
}

void Crew::note(const std::string& name, const std::string& bytes) {
  notes_[name] = bytes;
  has_unsaved_notes_ = true;
}

void Crew::save_notes() {
  if (std::exchange(has_unsaved_notes_, false) && job().keeper != nullptr) job().keeper->keep_notes(notes_);
}

std::unique_ptr<Replay> Crew::replay() {
  const auto report = [this, pass = ++passes_](InstructionCount position, uint64_t /*read*/) {
    tend();
    job().on_progress({std::min(position, course().length).value(), course().length.value(), 0, pass});
  };
  return std::make_unique<Replay>(
      job(), Replay::Supplies{std::bind_front(&JournalStore::read, &journal_), journal_.size(), report,
                              [this](Activity activity) { timesheet_.switch_to(activity); },
                              [this](std::string part) { on_report(0, std::move(part)); }});
}

std::vector<std::string> Crew::spread(const Errand& errand, const std::vector<std::string>& orders) {
  findings_.assign(orders.size(), {});
  errands_ += orders.size();
  for (busy_ = 0; busy_ + 1 < orders.size(); ++busy_)
    post_.send(static_cast<cluster::Rank>(busy_ + 1),
               Commission{Briefing::on(job()), journal_.size(), orders[busy_ + 1]});
  if (busy_ != 0) server_.emplace(post_, journal_).stream();

  findings_.front() = errand(*replay(), orders.front());
  timesheet_.switch_to(Activity::other);
  while (busy_ != 0) {
    take(post_.wait());
    tend();
  }
  return std::move(findings_);
}

void Crew::tend() {
  if (has_unsaved_notes_ && job().wants_milestone()) save_notes();
  tend_alone(job());
  while (std::optional<Letter> letter = post_.poll()) take(std::move(*letter));
}

void Crew::take(Letter letter) {
  const auto rank = static_cast<size_t>(letter.from);
  std::visit(Overloaded{[&](const JournalCredit& credit) { server_->credit(letter.from, credit.offset); },
                        [&](const JournalRequest& request) { server_->serve(letter.from, request); },
                        [&](Findings& findings) {
                          if (!findings.is_last) return on_report(rank, std::move(findings.bytes));
                          findings_.at(rank) = std::move(findings.bytes);
                        },
                        [&](const Farewell& farewell) {
                          usage_.at(rank) = farewell.usage;
                          --busy_;
                        },
                        [](const StopRequest&) { throw Interrupted{}; },
                        [](const Failure& failure) { throw Error("{}", failure.message); }, [](const auto&) {}},
             letter.message);
}

bool fulfil(const Commission& commission, const Errand& errand, Post& post, Timesheet& timesheet,
            const Interruption* interruption) {
  bool is_stopped = false;
  try {
    const Timesheet::Entry entry(timesheet, Activity::other);
    const Job job = commission.briefing.job(interruption);
    Inbox inbox(post, nullptr, interruption);
    const auto tend = [&inbox](InstructionCount /*position*/, uint64_t read) {
      inbox.poll();
      inbox.forget_journal_before(read);
    };
    Replay replay(job, {std::bind_front(&Inbox::read_journal, &inbox), commission.journal_size, tend,
                        [&timesheet](Activity activity) { timesheet.switch_to(activity); },
                        [&post](std::string part) {
                          post.send(coordinator_rank, Findings{std::move(part), false});
                        }});
    post.send(coordinator_rank, Findings{errand(replay, commission.order)});
  } catch (const Stopped&) {
    is_stopped = true;
  } catch (const std::exception& error) {
    post.send(coordinator_rank, Failure::of(error));
  }
  post.send(coordinator_rank, Farewell{timesheet.usage()});
  return !is_stopped;
}

}  // namespace tdsim::timediv
