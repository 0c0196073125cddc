#include "witness.hpp"

#include <sys/stat.h>
#include <xxhash.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace tdsim::checkpoint {

using disk::Operation;

class Witness::Eye final : public disk::Disk {
 public:
  explicit Eye(std::shared_ptr<disk::Disk> behind) : behind_(std::move(behind)) {}

  /// During one request.
  struct Sight {
    const Testimony* replayed = nullptr;
    uint64_t read_hash = 0;
    std::vector<std::string> listings;
    bool has_read_input = false;
    bool has_written_output = false;
  };
  Sight sight;

  disk::Reply perform(const disk::Call& call) override {
    if (call.operation == Operation::write_stream) {
      sight.has_written_output = true;
      if (sight.replayed != nullptr) return {std::ssize(call.data)};
    }
    disk::Reply reply = behind_->perform(call);
    sight.has_read_input |= call.operation == Operation::read_stream;
    if (call.operation == Operation::read || call.operation == Operation::read_stream)
      sight.read_hash = XXH3_64bits_withSeed(reply.data.data(), reply.data.size(), sight.read_hash);
    if (call.operation == Operation::list) note_listing(reply);
    if (call.operation == Operation::status && reply.result == -ENOENT && sight.replayed != nullptr &&
        sight.replayed->exchange.service == guest::Service::list_directory)
      return disk::Reply::with(0, disk::Status{.identity = {~uint64_t{0}, ++files_gone_}, .mode = S_IFREG});
    return reply;
  }

 private:
  void note_listing(disk::Reply& reply) {
    if (sight.replayed != nullptr && sight.listings.size() < sight.replayed->listings.size())
      reply = disk::Reply::with_text(sight.replayed->listings[sight.listings.size()]);
    sight.listings.push_back(reply.text());
  }

  std::shared_ptr<disk::Disk> behind_;
  uint64_t files_gone_ = 0;
};

Witness::Witness(guest::Surroundings surroundings) : eye_(std::make_shared<Eye>(surroundings.disk)) {
  surroundings.disk = eye_;
  host_ = guest::make_local_host(std::move(surroundings));
}

guest::Answer Witness::record(const guest::Request& request, guest::Bookmark& bookmark, Testimony& testimony) {
  eye_->sight = {};
  guest::Answer answer = testimony.exchange.record(*host_, request, bookmark);
  testimony.read_hash = eye_->sight.read_hash;
  testimony.listings = std::move(eye_->sight.listings);
  if (request.service == guest::Service::hold) testimony.held_file = guest::held_file_in(answer);
  if (eye_->sight.has_written_output) std::ranges::fill(testimony.exchange.data, '\0');
  return answer;
}

Witness::Retelling Witness::replay(const Testimony& testimony) {
  eye_->sight = {&testimony};
  guest::Bookmark unused;
  guest::Answer answer = host_->perform(testimony.exchange.request(), unused);
  const Eye::Sight sight = std::exchange(eye_->sight, {});
  // A file is read for its time too, and may be one that the guest went on to write.
  const guest::Service service = testimony.exchange.service;
  const bool is_for_time = service == guest::Service::status || service == guest::Service::set_times;
  return {std::move(answer), is_for_time || sight.read_hash == testimony.read_hash, sight.has_read_input};
}

}  // namespace tdsim::checkpoint
