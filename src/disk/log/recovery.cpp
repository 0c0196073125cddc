#include "log/recovery.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace tdsim::disk {
namespace {

Error refusal(const std::string& path, std::string_view what) {
  return Error("cannot resume: {} {}; put it back as it was, or leave out --resume to start afresh", path, what);
}

class Recovery {
 public:
  Recovery(FrameFile& log, Ledger& ledger, OpenFiles& files)
      : log_(log), ledger_(ledger), files_(files), recovered_{KeptBlocks(log)} {}

  /// Nothing is changed until all is found in order.
  Recovered run(const EarlierLog& earlier, const Record& site) {
    const uint64_t end = read(earlier.begin);
    if (end < earlier.least_size) throw Damage("{} is damaged: it has lost its end", log_.path().string());
    if (ledger_.log_directory != site.first.name) add(site);
    if (intent_ && has_removed_name(*intent_)) {
      intent_->kind = Record::Kind::call;
      intent_->result = 0;
      add(*std::exchange(intent_, std::nullopt));
    }
    for (const File& file : ledger_.files) check(file);

    if (intent_) take_back(*intent_);
    log_.cut_at(end);
    if (!additions_.empty()) log_.append(encode(additions_));
    for (const auto& [handle, opening] : ledger_.openings) files_.adopt(handle, reopen(opening));
    for (const auto& [number, handle] : recovered_.nameless)
      files_.real().perform({Operation::change_mode, {handle}, {ledger_.files[number].status.mode & 07777}});
    return std::move(recovered_);
  }

 private:
  uint64_t read(uint64_t offset) {
    for (uint64_t frame = offset; std::optional<std::string> bytes = log_.read(offset); frame = offset) {
      for (Record& record : decode(std::move(*bytes))) {
        ledger_.note(record);
        if (record.kind == Record::Kind::contents) recovered_.kept.add(record, frame);
        if (record.kind == Record::Kind::call) intent_.reset();
        if (record.kind == Record::Kind::intent) intent_ = std::move(record);
      }
    }
    return offset;
  }

  void add(Record record) {
    ledger_.note(record);
    additions_.push_back(std::move(record));
  }

  std::optional<Status> status_at(const std::string& path) {
    const Reply reply = files_.at_path(Operation::status, path);
    return reply.result == 0 ? std::optional(reply.value<Status>()) : std::nullopt;
  }

  // The change that was under way. One that removes a name has happened or not. Any other is taken back, or does no
  // harm if it is made again.

  bool has_removed_name(const Record& intent) {
    const bool removes = intent.operation == Operation::unlink || intent.operation == Operation::rename;
    if (!removes || ledger_.find(intent.first) == nullptr) return false;
    if (intent.result == 0) return !status_at(ledger_.path_of(intent.first));
    // An exchange. Sizes tell better than inodes, which a copy does not keep.
    const Status second = status_at(ledger_.path_of(intent.second)).value_or(Status());
    const File& one = *ledger_.find(intent.first);
    const File* other = ledger_.find(intent.second);
    if (other != nullptr && one.is_regular() && other->is_regular() && one.status.size != other->status.size)
      return second.size == one.status.size;
    return second.identity.inode == static_cast<uint64_t>(intent.result);
  }

  void take_back(const Record& intent) {
    if (intent.operation == Operation::append) {
      const File& file = *ledger_.find(intent.first);
      if (truncate(file.names.back().c_str(), file.status.size) == 0) return;
      with_access(file, [&] { return truncate(file.names.back().c_str(), file.status.size); });
    }
    const bool makes = intent.operation == Operation::open || intent.operation == Operation::make_node ||
                       intent.operation == Operation::symbolic_link || intent.operation == Operation::link;
    const Name& name = intent.operation == Operation::link ? intent.second : intent.first;
    if (!makes || ledger_.find(name) != nullptr) return;
    // A file with bytes in it is not the guest's, unless it is the link.
    const std::string path = ledger_.path_of(name);
    const std::optional<Status> made = status_at(path);
    if (made && (!S_ISREG(made->mode) || made->size == 0 || intent.operation == Operation::link))
      static_cast<void>(std::remove(path.c_str()));
  }

  bool may_have_size(const File& file, int64_t size) {
    if (!intent_ || ledger_.victim_of(*intent_) != &file) return size == file.status.size;
    if (intent_->operation != Operation::append) return true;
    return size >= file.status.size && size <= file.status.size + static_cast<int64_t>(intent_->size);
  }

  // Checking

  void check(const File& file) {
    const bool matters = file.is_changed || file.is_moved || file.fingerprint || file.openings != 0;
    if (file.names.empty() && file.is_regular() && file.openings != 0 && file.status.links != 0 && !file.is_made)
      throw refusal("a file in " + file.home, "is open under a name that is gone, and its other names are not known");
    for (const std::string& path : file.names) {
      const std::optional<Status> status = status_at(path);
      const bool is_there = status && (status->mode & S_IFMT) == (file.status.mode & S_IFMT);
      if (is_there) files_.recognize(status->identity, file);
      if (!matters) continue;
      if (!is_there) throw refusal(path, "is missing");
      if (file.is_regular() && file.is_changed && !may_have_size(file, status->size)) {
        throw refusal(path, fmt::format("has {} bytes, and the guest left it with {}", status->size, file.status.size));
      }
    }
    if (!file.fingerprint || file.is_changed) return;
    bool matches = false;
    files_.with_reader(file, [&](Handle reader) { matches = file.fingerprint->matches(files_.real(), reader); });
    if (!matches) throw refusal(file.names.empty() ? "a file in " + file.home : file.names.back(), "has changed");
  }

  // Opening

  /// The guest may have had the file open for more than its mode allows.
  template <class Action>
  int64_t with_access(const File& file, Action action) {
    const char* path = file.names.back().c_str();
    chmod(path, (file.status.mode & 07777) | S_IRUSR | S_IWUSR);
    const int64_t result = action();
    chmod(path, file.status.mode & 07777);
    return result;
  }

  Handle reopen(const Opening& opening) {
    const File& file = ledger_.files[opening.file];
    const auto open = [&] {
      return file.names.empty() ? files_.real().perform({Operation::open, {remake(file)}, {opening.flags}}).result
                                : files_.at_path(Operation::open, file.names.back(), opening.flags).result;
    };
    int64_t result = open();
    if (result == -EACCES && !file.names.empty()) result = with_access(file, open);
    if (result >= 0) return Handle{result};
    throw refusal(file.names.empty() ? "a file in " + file.home : file.names.back(),
                  "cannot be opened: " + std::generic_category().message(static_cast<int>(-result)));
  }

  Handle remake(const File& file) {
    if (const auto made = recovered_.nameless.find(file.number()); made != recovered_.nameless.end())
      return made->second;
    const Reply made = S_ISDIR(file.status.mode) ? make_removed_directory() : make_nameless_file(file);
    const Handle handle{made.result};
    files_.recognize(made.value<Status>().identity, file);
    recovered_.kept.for_each_latest(file.number(), [&](int64_t block, const std::vector<std::byte>& bytes) {
      files_.real().perform({Operation::write, {handle}, {block * block_size}, bytes});
    });
    files_.real().perform({Operation::truncate, {handle}, {file.status.size}});
    return recovered_.nameless[file.number()] = handle;
  }

  Reply make_nameless_file(const File& file) {
    Disk& real = files_.real();
    if (!file.memory_file_flags) {
      Reply made = real.perform({Operation::open, {Handle{AT_FDCWD}, file.home}, {O_TMPFILE | O_RDWR, 0600, 1}});
      if (made.result >= 0) return made;
    }
    const std::string label = file.memory_file_flags ? file.home : "";
    return real.perform({Operation::make_memory_file, {.name = label}, {file.memory_file_flags.value_or(0)}});
  }

  Reply make_removed_directory() {
    std::string path = log_.path().parent_path() / "removed-XXXXXX";
    if (mkdtemp(path.data()) == nullptr) return {-errno};
    Reply opened = files_.at_path(Operation::open, path, O_PATH);
    rmdir(path.c_str());
    return opened;
  }

  FrameFile& log_;
  Ledger& ledger_;
  OpenFiles& files_;
  Recovered recovered_;
  std::optional<Record> intent_;
  std::vector<Record> additions_;
};

}  // namespace

void KeptBlocks::add(const Record& contents, uint64_t frame) {
  const std::pair key(static_cast<uint64_t>(contents.numbers[0]), contents.numbers[1]);
  frames_.try_emplace(key, Frames{frame, frame}).first->second.latest = frame;
}

std::vector<std::byte> KeptBlocks::read(uint64_t frame) const { return decode(log_.read(frame).value()).front().data; }

std::vector<std::byte> KeptBlocks::earliest(uint64_t file, int64_t block) const {
  const auto found = frames_.find({file, block});
  return found == frames_.end() ? std::vector<std::byte>() : read(found->second.earliest);
}

void KeptBlocks::for_each_latest(uint64_t file,
                                 const std::function<void(int64_t, const std::vector<std::byte>&)>& use) const {
  for (auto next = frames_.lower_bound({file, 0}); next != frames_.end() && next->first.first == file; ++next)
    use(next->first.second, read(next->second.latest));
}

Record site_of(const LogPlace& place) {
  return {.kind = Record::Kind::site, .first = {.name = place.directory}, .second = {.name = place.working_directory}};
}

Recovered recover(const LogPlace& place, const EarlierLog& earlier, Ledger& ledger, OpenFiles& files) {
  return Recovery(place.file(), ledger, files).run(earlier, site_of(place));
}

}  // namespace tdsim::disk
