#include "tool/analysis/device/library_fault.hpp"

#include "tool/analysis/explain_fault.hpp"

namespace heapvet::analysis {
namespace {

using model::Evidence;
using model::FaultKind;

Evidence evidence_of(const model::LibraryFault& printed) {
  if (model::is_caught_access(printed.occasion)) {
    return Evidence::access;
  }
  // The line with the changed bytes may have been lost.
  const bool is_damage = printed.damage || printed.kind == FaultKind::overflow ||
                         printed.kind == FaultKind::underflow ||
                         printed.kind == FaultKind::heap_structure ||
                         printed.occasion == model::Occasion::allocate ||
                         printed.occasion == model::Occasion::integrity_check;
  return is_damage ? Evidence::changed_bytes : Evidence::pointer;
}

}  // namespace

Diagnosis diagnose_library_fault(const LoggedIncident& incident) {
  const model::LibraryFault& printed = *incident.printed.library_fault;
  const std::vector<model::Corruption>& stock = incident.printed.corruptions;
  Diagnosis diagnosis;
  diagnosis.fault.facts = {
      .kind = printed.kind,
      .occasion = printed.occasion,
      .evidence = evidence_of(printed),
      .address = stock.empty() ? printed.address : stock.front().address.value_or(printed.address),
      .block = printed.block,
      .damage = printed.damage.value_or(model::Damage{})};
  diagnosis.damage_start = printed.address;
  if (printed.damage && printed.address != 0) {
    diagnosis.fault.facts.damage.address = printed.address;
  }
  diagnosis.fault.parties = incident.parties;
  if (!incident.parties.detected.stack && !incident.parties.accessed.stack) {
    diagnosis.fault.parties.detected.stack = incident.stack;
  }
  return diagnosis;
}

model::Explanation explain_library_fault(model::Fault fault, const LoggedIncident& incident,
                                         std::uint32_t pointer_bytes) {
  model::FaultFacts& facts = fault.facts;
  if (const model::Address exact = incident.printed.library_fault->address; exact != 0) {
    facts.address = exact;
  }
  // A size of 0 was destroyed, and the library does not print which functions were mismatched.
  if (facts.block && (facts.block->size_bytes == 0 || facts.kind == FaultKind::mismatched_free)) {
    facts.block.reset();
  }
  if (facts.kind == FaultKind::invalid_free && !facts.block) {
    const model::Address high = facts.address >> 32;
    const auto poison = kind_of_poison(high != 0 ? high : facts.address);
    if (poison == FaultKind::use_after_free || poison == FaultKind::uninitialized_use) {
      facts.kind = *poison;
      facts.evidence = Evidence::poison_pointer;
    }
  }
  return explain_fault(fault, pointer_bytes, "CONFIG_HEAPVET_QUARANTINE_BYTES");
}

}  // namespace heapvet::analysis
