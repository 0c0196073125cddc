#include <fcntl.h>

#include <cstdio>
#include <utility>

#include "log/replay.hpp"
#include "tdsim/disk/log.hpp"

namespace tdsim::disk {
namespace {

constexpr size_t largest_buffer = 256 << 10;
/// Hashing holds up the start of a run, by about a millisecond for 4 MiB.
constexpr int64_t largest_hashed_file = 64 << 20;
constexpr int64_t most_hashed = 256 << 20;

class Logger final : public LoggedDisk {
 public:
  explicit Logger(LogPlace place) : place_(std::move(place)) {}

  void start() { log(site_of(place_)); }
  void go_on_with(const EarlierLog& earlier) { replay_.emplace(place_, earlier, ledger_, files_, input_); }

  Reply perform(const Call& call) override {
    if (call.operation == Operation::write_stream) return write_output(call);
    if (call.operation == Operation::close) return close(call);
    if (replay_) {
      if (std::optional<Reply> reply = replay_->perform(call)) return std::move(*reply);
      replay_.reset();
    }
    for (Record& record : std::exchange(closes_, {})) buffer_.push_back(std::move(record));
    if (call.operation == Operation::read_stream) return read_input(call);
    if (call.operation == Operation::read) return read(call);

    const Record record = Record::of(call);
    if (is_lasting_change(record)) announce(record);
    Reply reply = files_.perform(call);
    if (call.operation == Operation::list) hide_log(call.first, reply);
    log(record, reply);
    return reply;
  }

  void flush() override {
    FrameFile& file = place_.file();
    if (!buffer_.empty()) file.append(encode(buffer_));
    buffer_.clear();
    buffered_ = 0;
  }

 private:
  void log(Record record) {
    ledger_.note(record);
    buffered_ += sizeof record + record.data.size();
    buffer_.push_back(std::move(record));
    if (buffered_ > largest_buffer) flush();
  }

  void log(Record record, const Reply& reply) {
    record.result = reply.result;
    record.data = reply.data;
    log(std::move(record));
  }

  /// It is logged only with the next call. A run that stops closes all its files too, and the guest did not.
  Reply close(const Call& call) {
    if (replay_) replay_->close(call.first.handle);
    if (!ledger_.openings.contains(call.first.handle)) return {};
    ledger_.note(closes_.emplace_back(Record::of(call)));
    return files_.perform(call);
  }

  Reply write_output(const Call& call) {
    Reply reply = files_.real().perform(call);
    if (reply.result < std::ssize(call.data)) place_.on_stream_end();
    return reply;
  }

  void hide_log(const Name& directory, Reply& names) const {
    if (names.result < 0 || ledger_.path_of(directory) != place_.directory.parent_path().native()) return;
    std::string text = '\0' + names.text();
    for (const std::string& name : {place_.directory.filename().string(), std::string(lock_file_name)}) {
      if (const size_t place = text.find('\0' + name + '\0'); place != std::string::npos)
        text.erase(place, 1 + name.size());
    }
    names = Reply::with_text(text.substr(1));
  }

  // Reading

  Reply read(const Call& call) {
    const File& file = *ledger_.find(call.first);
    Reply reply = files_.perform(call);
    Record record = Record::of(call);
    if (!file.is_regular() || file.is_changed || reply.result <= 0) {
      log(std::move(record), reply);
      return reply;
    }
    if (!file.fingerprint) log_fingerprint(call.first.handle, files_.real_handle(call.first.handle));
    record.kind = Record::Kind::quote;
    log(std::move(record), {reply.result});
    return reply;
  }

  Reply read_input(const Call& call) {
    const Handle stream = call.first.handle;
    Reply reply = input_.read(stream, call.numbers[0]);
    if (reply.result < call.numbers[0]) place_.on_stream_end();
    Record record = Record::of(call);
    if (!input_.is_file(stream) || reply.result <= 0) {
      log(std::move(record), reply);
      return reply;
    }
    if (!ledger_.input_fingerprint) log_fingerprint(Handle::none, stream);
    record.kind = Record::Kind::quote;
    log(std::move(record), Reply::with(reply.result, StandardInput::hash_of(reply)));
    return reply;
  }

  void log_fingerprint(Handle handle, Handle real) {
    const int64_t size = Fingerprint::take(files_.real(), real, false).size;
    const bool hashes = size <= std::min(largest_hashed_file, most_hashed - hashed_);
    if (hashes) hashed_ += size;
    log({.kind = Record::Kind::fingerprint, .first = {handle}},
        Reply::with(0, Fingerprint::take(files_.real(), real, hashes)));
  }

  // Changing

  /// Whether the call may change something that outlives the process.
  bool is_lasting_change(const Record& call) {
    if (call.operation == Operation::open && (call.numbers[0] & O_CREAT) != 0 && call.numbers[2] != 0) return true;
    if (call.operation >= Operation::make_node && call.operation <= Operation::rename) return true;
    const File* victim = ledger_.victim_of(call);
    return victim != nullptr && !victim->names.empty();
  }

  void announce(Record intent) {
    if (const File* victim = ledger_.victim_of(intent); victim != nullptr && victim->is_regular()) {
      const bool removes = intent.operation == Operation::unlink || intent.operation == Operation::rename;
      if (removes && victim->names.size() == 1 && victim->openings != 0 && !victim->is_made) {
        const auto blocks = static_cast<size_t>((victim->status.size + block_size - 1) / block_size);
        keep(*victim, std::vector<bool>(blocks, true));
      } else if (!victim->is_changed && victim->fingerprint) {
        keep(*victim, victim->blocks_read);
      }
    }
    if (intent.operation == Operation::rename && (intent.numbers[0] & RENAME_EXCHANGE) != 0) {
      const Reply status = files_.at_path(Operation::status, ledger_.path_of(intent.first));
      intent.result = static_cast<int64_t>(status.value<Status>().identity.inode);
    }
    intent.kind = Record::Kind::intent;
    log(std::move(intent));
    flush();
  }

  /// What a later run could not find again: the blocks that quotes refer to, or all of a file that loses its name
  /// while it is open.
  void keep(const File& file, const std::vector<bool>& blocks) {
    flush();
    files_.with_reader(file, [&](Handle reader) {
      for (int64_t block = 0; block < std::ssize(blocks); ++block) {
        if (!blocks[static_cast<size_t>(block)]) continue;
        log({.kind = Record::Kind::contents, .numbers = {static_cast<int64_t>(file.number()), block}},
            files_.real().perform({Operation::read, {reader}, {block_size, block * block_size}}));
        flush();
      }
    });
  }

  LogPlace place_;
  Ledger ledger_;
  OpenFiles files_{ledger_};
  StandardInput input_{files_.real()};
  std::optional<Replay> replay_;

  std::vector<Record> buffer_;
  size_t buffered_ = 0;
  std::vector<Record> closes_;
  int64_t hashed_ = 0;
};

}  // namespace

std::unique_ptr<LoggedDisk> start_log(LogPlace place) {
  auto logger = std::make_unique<Logger>(std::move(place));
  logger->start();
  return logger;
}

std::unique_ptr<LoggedDisk> continue_log(LogPlace place, const EarlierLog& earlier) {
  auto logger = std::make_unique<Logger>(std::move(place));
  logger->go_on_with(earlier);
  return logger;
}

}  // namespace tdsim::disk
