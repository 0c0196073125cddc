#include "tdsim/tables/ports.hpp"

namespace tdsim::tables {

Ports::Ports(Tables& tables)
    : direction(*tables.direction),
      targets(tables.targets),
      returns(tables.returns),
      indirect(tables.indirect),
      l1i(*tables.l1i),
      l1d(*tables.l1d),
      itlb(*tables.itlb),
      dtlb(*tables.dtlb) {
  std::vector<Port*> ports{&direction, &targets, &returns, &indirect, &l1i, &l1d, &itlb, &dtlb};
  const auto open = [&ports](auto& port, const auto& table) {
    if (table) ports.push_back(&port.emplace(*table));
  };
  open(l2, tables.l2);
  open(l3, tables.l3);
  open(l2tlb, tables.l2tlb);
  open(l1d_prefetcher, tables.l1d_prefetcher);
  open(l2_prefetcher, tables.l2_prefetcher);
  open(rows, tables.rows);
  open(store_sets, tables.store_sets);
  for (const Table* table : tables.all())
    all_.push_back(*std::ranges::find_if(ports, [table](const Port* port) { return &port->table() == table; }));
}

void Ports::begin_segment(bool recording) {
  for (Port* port : all_) {
    port->begin_segment(recording);
    port->forget_repeats();
  }
}

}  // namespace tdsim::tables
