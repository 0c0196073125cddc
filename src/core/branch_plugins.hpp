// Tells the branch plug-ins of a core what happens to each branch and jump, from its fetch to its commit or squash.
#pragma once

#include <vector>

#include "rob.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::core {

class BranchPlugins {
 public:
  explicit BranchPlugins(tables::Ports& ports) {
    for (std::optional<tables::Port>* port : {&ports.direction_plugin, &ports.indirect_plugin, &ports.btb_plugin}) {
      if (!*port) continue;
      ports_.push_back(&**port);
      see_execution_ |= table_of(**port).sees_execution();
    }
  }

  bool exist() const { return !ports_.empty(); }
  bool see_execution() const { return see_execution_; }

  static tables::Response predict(tables::Port& port, const RobEntry& entry) {
    return port.ask(Table::prediction(branch_of(entry)));
  }
  void fetch(const RobEntry& entry) { tell(Table::fetching(branch_of(entry), outcome_of(entry, entry.predicted_pc))); }
  // In these two, `older` is the number of branches and jumps in flight before this one.
  void execute(const RobEntry& entry, size_t older) {
    for (tables::Port* port : ports_) {
      if (table_of(*port).sees_execution() && table_of(*port).predicts(branch_of(entry)))
        port->ask(Table::execution(older, outcome_of(entry, entry.address)));
    }
  }
  void recover(const RobEntry& entry, size_t older) { tell(Table::recovery(older, outcome_of(entry, entry.address))); }
  void squash_youngest() { tell(Table::squash_of_youngest()); }
  void squash_all() { tell(Table::squash_of_all()); }
  void commit(const RobEntry& entry) { tell(Table::commit_of_oldest(entry.pc)); }

 private:
  using Table = tables::BranchPlugin;

  static const Table& table_of(const tables::Port& port) { return static_cast<const Table&>(port.table()); }
  static plugin::Branch branch_of(const RobEntry& entry) {
    return tables::plugin_branch(entry.pc, entry.instruction.kind);
  }
  static plugin::Outcome outcome_of(const RobEntry& entry, Address next_pc) {
    const isa::Kind kind = entry.instruction.kind;
    return {isa::is_direct(kind) ? entry.encoded_target() : next_pc,
            kind != isa::Kind::branch || next_pc != entry.fallthrough_pc()};
  }

  void tell(tables::Request request) {
    for (tables::Port* port : ports_) port->ask(request);
  }

  std::vector<tables::Port*> ports_;
  bool see_execution_ = false;
};

}  // namespace tdsim::core
