#include "chip_run.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/support/plain_archive.hpp"

namespace tdsim::timediv {
namespace {

/// A guest that writes more than this is saved no further.
constexpr size_t largest_transcript = size_t{1} << 30;

class Transcriber final : public guest::Host {
 public:
  Transcriber(std::unique_ptr<guest::Host> host, std::shared_ptr<Transcript> transcript,
              std::shared_ptr<const ChipState> state)
      : host_(std::move(host)), transcript_(std::move(transcript)), state_(std::move(state)) {
    if (!state_) return;
    guest::Bookmark unused;
    for (const guest::Exchange& exchange : state_->transcript) {
      host_->perform(exchange.request(), unused);
      add(exchange);
    }
  }

  guest::Answer perform(const guest::Request& request, guest::Bookmark& bookmark) override {
    if (request.service == guest::Service::restore)
      return state_ ? state_->snapshot.answer(request) : host_->perform(request, bookmark);
    guest::Exchange exchange;
    guest::Answer answer = exchange.record(*host_, request, bookmark);
    add(std::move(exchange));
    return answer;
  }

 private:
  void add(guest::Exchange exchange) {
    size_ += sizeof exchange + exchange.data.size() + exchange.portrait.size();
    if (size_ > largest_transcript) transcript_->reset();
    if (*transcript_) (*transcript_)->push_back(std::move(exchange));
  }

  std::unique_ptr<guest::Host> host_;
  std::shared_ptr<Transcript> transcript_;
  std::shared_ptr<const ChipState> state_;
  size_t size_ = 0;
};

}  // namespace

machine::Counters total_of(const PerCore& cores) {
  machine::Counters total;
  for (const machine::Counters& core : cores) total += core;
  total["cycles"] = cores.front()["cycles"];
  return total;
}

ChipState ChipState::in(const Milestone& milestone) { return from_bytes<ChipState>(milestone.chip); }

void keep_transcript(Job& job, std::shared_ptr<const ChipState> state) {
  job.transcript = std::make_shared<Transcript>(std::in_place);
  job.command.restores |= state != nullptr;
  job.make_host = [make_host = job.make_host, transcript = job.transcript,
                   state = std::move(state)](const guest::Surroundings& surroundings) {
    return std::make_unique<Transcriber>(make_host(surroundings), transcript, state);
  };
}

ChipRun::ChipRun(const Job& job, guest::Process& process, tables::Tables& tables, const core::Chip::PrivateTables& own)
    : job_(job), process_(process), tables_(tables) {
  make_chip(own);
}

void ChipRun::make_chip(const core::Chip::PrivateTables& own) {
  chip_.emplace(job_.machine, process_, tables_, own);
  if (job_.guest_clock() == GuestClock::instructions) chip_->count_instructions_as_time();
}

PerCore ChipRun::run_until(InstructionCount limit, Chronicle& chronicle,
                           const std::function<void(InstructionCount)>& on_progress) {
  const uint64_t stretch =
      job_.between_chip_stops.value_or(std::max<uint64_t>(job_.machine.core.count, 16) * 1'000'000);
  const InstructionCount stop((process_.position().value() / stretch + 1) * stretch);
  InstructionCount noted_at = process_.position();
  machine::Counters noted;
  const auto note = [&](InstructionCount position, const machine::Counters& total) {
    chronicle.series.add(std::exchange(noted_at, position) - job_.origin, total - std::exchange(noted, total));
  };
  const auto cpus = static_cast<guest::Cpu>(job_.machine.core.count);
  PerCore counters = chip_->run_until(std::min(limit, stop), [&, began = chip_->now()](InstructionCount position) {
    machine::Counters total;
    for (guest::Cpu cpu = 0; cpu < cpus; ++cpu) total += chip_->counters_of(cpu);
    total["cycles"] = chip_->now() - began;
    note(position, total);
    on_progress(position);
  });
  note(process_.position(), total_of(counters));
  for (guest::Cpu cpu = 0; cpu < cpus; ++cpu) chronicle.code.add(chip_->stays_of(cpu));
  is_at_stop_ = process_.position() >= stop;
  return counters;
}

void ChipRun::pass_stop(const ChipAccount& account) {
  if (!std::exchange(is_at_stop_, false) || process_.has_ended()) return;
  const core::Chip::PrivateTables own = chip_->private_tables();
  make_chip(own);
  const Clock::time_point began = Clock::now();
  if (!job_.transcript || !*job_.transcript || began < may_save_from_ || !job_.wants_milestone()) return;
  save({account, own, guest::Snapshot::of(process_), **job_.transcript});
  // A large guest is saved less often, so that this takes no more than half a percent of the time.
  const Clock::duration cost = Clock::now() - began;
  if (!job_.between_chip_stops) may_save_from_ = began + 200 * cost;
}

void ChipRun::save(const ChipState& state) {
  job_.keeper->keep({process_.position(), total_of(state.account.cores), state.account.rework,
                     StateChange::between({}, State::of(tables_)), to_bytes(state)});
}

}  // namespace tdsim::timediv
