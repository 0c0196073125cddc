#include "tdsim/core/fingerprint.hpp"

#include <algorithm>
#include <array>

#include "tdsim/isa/half_encodings.hpp"
#include "tdsim/isa/vector_encodings.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/tables/plugins.hpp"

namespace tdsim::core {
namespace {

/// A change to the model. It names the machines that it affects, so that the others keep their stored state.
struct ModelChange {
  uint32_t Fingerprint::*part;
  uint32_t revision;
  bool (*affects)(const machine::Machine&);
};

bool has_prefetcher(const machine::Machine& machine) {
  return machine.l1d.prefetcher.exists() || machine.l2.prefetcher.exists();
}

/// Add a row with any change to what a table or the pipeline does, or to how it is saved. The tests of the samples in
/// tests/samples/ fail if one is missing.
constexpr auto model_changes = std::to_array<ModelChange>({
    // The stride prefetcher keeps its stride when an address repeats.
    {&Fingerprint::table_revision, 2,
     [](const machine::Machine& machine) {
       return machine.l1d.prefetcher.kind == "stride" || machine.l2.prefetcher.kind == "stride";
     }},
    // Prefetchers learn when an access happens, and not when it commits.
    {&Fingerprint::table_revision, 3, has_prefetcher},
    {&Fingerprint::pipeline_revision, 2, has_prefetcher},
});

/// A machine can meet only the rows of its own extensions, so those that a release appends leave its hash alone.
uint64_t hash_of_opcodes(isa::ExtensionSet extensions) {
  uint64_t hash = 0;
  const auto add = [&hash](std::string_view name) {
    for (const char letter : name) hash = mix(hash, static_cast<uint8_t>(letter));
    hash = mix(hash, 0);
  };
  const bool has_later_rows = !isa::usual_extensions.has(extensions);
  for (const isa::Encoding& encoding : isa::encodings) {
    if (has_later_rows || isa::usual_extensions.has(encoding.needs)) add(encoding.mnemonic);
  }
  if (!has_later_rows) return hash;
  for (const isa::HalfEncoding& half : isa::half_encodings) add(half.encoding.mnemonic);
  for (const isa::VectorEncoding& encoding : isa::vector_encodings) add(encoding.name);
  return hash;
}

}  // namespace

Fingerprint Fingerprint::of(const machine::Machine& machine) {
  Fingerprint fingerprint{
      .table_revision = 1, .pipeline_revision = 1, .opcodes = hash_of_opcodes(machine.instruction_set().extensions)};
  for (const auto& [part, revision, affects] : model_changes) {
    if (affects(machine)) fingerprint.*part = std::max(fingerprint.*part, revision);
  }
  fingerprint.table_revision ^= static_cast<uint32_t>(tables::hash_of_plugins(machine));
  return fingerprint;
}

Fingerprint Fingerprint::of_release_1() {
  return {.table_revision = 1, .pipeline_revision = 1, .opcodes = 0x06a7b25c601e8a27};
}

}  // namespace tdsim::core
