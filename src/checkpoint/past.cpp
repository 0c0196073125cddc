#include "tdsim/checkpoint/past.hpp"

#include <cerrno>
#include <map>
#include <system_error>
#include <utility>

#include "index.hpp"
#include "refusal.hpp"
#include "tdsim/checkpoint/rehearsal.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "witness.hpp"

namespace tdsim::checkpoint {

using guest::Service;

class Past::Replayer {
 public:
  Replayer(Store store, const guest::Surroundings& surroundings, std::string program)
      : store_(std::move(store)), witness_(as_stored(surroundings)), program_(std::move(program)) {}

  guest::Host& host() { return witness_.host(); }

  void catch_up(size_t number, const guest::JournalWriter::Append& journal) {
    const Store::Contents& contents = store_.contents();
    for (; entries_done_ < std::min(number, contents.entries.size()); ++entries_done_) {
      for (const BlockId block : contents.entries[entries_done_].transcript) {
        std::string bytes = naming_damage([&] { return contents.blocks.get(block); });
        for (Testimony& testimony : from_bytes<std::vector<Testimony>>(std::move(bytes))) {
          // A guest that goes on from a checkpoint knows the program by its old path.
          const guest::Request request = testimony.exchange.request();
          const guest::Answer answer = replay(testimony);
          if (journal) guest::JournalWriter::write(request, answer, journal);
        }
      }
    }
  }

 private:
  guest::Surroundings as_stored(guest::Surroundings surroundings) const {
    surroundings.revision = store_.heading().command.revision;
    return surroundings;
  }

  guest::Answer replay(Testimony& testimony) {
    guest::Exchange& exchange = testimony.exchange;
    const Service service = exchange.service;
    // What the guest looked for in vain may be there by now, as its own output is.
    if (exchange.result < 0 && (service == Service::open || service == Service::status || service == Service::access))
      return {exchange.result};
    if (exchange.path == store_.heading().command.arguments.front()) exchange.path = program_;

    Witness::Retelling retelling = witness_.replay(testimony);
    const guest::Answer& answer = retelling.answer;
    const bool is_already_made = service == Service::make_directory && answer.result == -EEXIST;
    if (exchange.result >= 0 && answer.result < 0 && !is_already_made)
      refuse(exchange, std::generic_category().message(static_cast<int>(-answer.result)));
    if (!retelling.reads_the_same && retelling.reads_input) {
      throw Error("the store '{}' is of another input: stdin differs; give the same from its start, as with --stdin",
                  store_.directory().string());
    }
    if (!retelling.reads_the_same) refuse(exchange, "its contents differ");
    if (service == Service::hold && guest::held_file_in(answer) != testimony.held_file)
      refuse(exchange, "it is no longer the same file");

    if (service == Service::open) descriptors_[answer.result] = exchange.path;
    if (service == Service::duplicate || service == Service::pin) descriptors_[answer.result] = name_in(exchange);
    if (service == Service::hold) held_[testimony.held_file] = name_in(exchange);
    return std::move(retelling.answer);
  }

  std::string name_in(const guest::Exchange& exchange) {
    if (!exchange.path.empty()) return exchange.path;
    const bool is_held = exchange.service == Service::read_held || exchange.service == Service::write_held;
    return (is_held ? held_ : descriptors_).try_emplace(exchange.numbers[0], "a file").first->second;
  }

  [[noreturn]] void refuse(const guest::Exchange& exchange, const std::string& reason) {
    const std::string name = name_in(exchange);
    throw Error("the store '{}' is of another {}: {}: {}; put that back as it was, or make a new store",
                store_.directory().string(), name == program_ ? "program" : "input", name, reason);
  }

  Store store_;
  Witness witness_;
  std::string program_;
  size_t entries_done_ = 0;
  // The names of files, for the user.
  std::map<int64_t, std::string> descriptors_{{0, "stdin"}};
  std::map<int64_t, std::string> held_;
};

Past::Past(Store store, const guest::Surroundings& surroundings, std::string program)
    : replayer_(std::make_unique<Replayer>(std::move(store), surroundings, std::move(program))) {}

Past::~Past() = default;

void Past::catch_up(size_t number, const guest::JournalWriter::Append& journal) {
  replayer_->catch_up(number, journal);
}

guest::Answer Past::perform(const guest::Request& request, guest::Bookmark& bookmark) {
  return request.service == Service::restore ? snapshot_->answer(request)
                                             : replayer_->host().perform(request, bookmark);
}

void require_same_run(const Store& store, const timediv::Job& job) {
  store.require_same_command(job);
  Past(store, rehearsal_of(job), job.command.arguments.front()).catch_up(store.count() + 1);
}

}  // namespace tdsim::checkpoint
