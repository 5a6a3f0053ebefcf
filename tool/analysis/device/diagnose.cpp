#include "tool/analysis/device/diagnose.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>

#include "tool/analysis/device/library_fault.hpp"
#include "tool/analysis/frame_roles.hpp"
#include "tool/analysis/patterns.hpp"

namespace heapvet::analysis {
namespace {

using model::Address;
using model::Evidence;
using model::FaultKind;
using model::Occasion;
using What = model::Corruption::What;

bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// Mending a wrapped line can lose a space.
bool says(const model::Assertion& assertion, std::string words) {
  std::string expression = assertion.expression;
  std::erase(expression, ' ');
  std::erase(words, ' ');
  return has(expression, words);
}

std::optional<std::uint32_t> expected_word(What what) {
  switch (what) {
    case What::head:
      return head_canary;
    case What::tail:
      return tail_canary;
    case What::fill_word:
      return freed_word;
    default:
      return std::nullopt;
  }
}

/// The bytes from the first that differs to the last, over the words that follow one another.
void read_damage(const std::vector<model::Corruption>& corruptions, Diagnosis& diagnosis) {
  const model::Corruption& first = corruptions.front();
  const std::optional<std::uint32_t> expected = expected_word(first.what);
  diagnosis.damage_start = first.address.value_or(0);
  if (!expected || !first.address) {
    return;
  }
  std::vector<std::uint8_t> bytes;
  std::optional<std::size_t> first_changed;
  std::size_t end = 0;
  for (const model::Corruption& corruption : corruptions) {
    if (!corruption.found || corruption.address != *first.address + bytes.size()) {
      break;
    }
    for (unsigned shift = 0; shift != 32; shift += 8) {
      bytes.push_back(static_cast<std::uint8_t>(*corruption.found >> shift));
      if (bytes.back() != static_cast<std::uint8_t>(*expected >> shift)) {
        first_changed = first_changed.value_or(bytes.size() - 1);
        end = bytes.size();
      }
    }
  }
  if (first_changed) {
    constexpr std::size_t most_kept = 32;
    diagnosis.damage_start += *first_changed;
    const auto start = bytes.begin() + static_cast<std::ptrdiff_t>(*first_changed);
    diagnosis.fault.facts.damage = {
        end - *first_changed,
        {start, start + static_cast<std::ptrdiff_t>(std::min(end - *first_changed, most_kept))}};
    diagnosis.fault.facts.damage.address = diagnosis.damage_start;
  }
}

FaultKind kind_of(const model::Corruption& corruption) {
  switch (corruption.what) {
    case What::tail:
      return FaultKind::overflow;
    case What::size:
      return FaultKind::underflow;
    case What::fill_word:
    case What::fill_byte:
      return FaultKind::use_after_free;
    case What::structure:
      return FaultKind::heap_structure;
    case What::head:
      break;
  }
  switch (read_head_word(corruption)) {
    case HeadWord::freed_bytes:
    case HeadWord::heap_address:
      return FaultKind::double_free;
    case HeadWord::new_bytes:
      return FaultKind::invalid_free;
    case HeadWord::overwritten:
      break;
  }
  return FaultKind::underflow;
}

std::optional<FaultKind> kind_of(const model::Assertion& assertion) {
  if (says(assertion, "outside heap areas")) {
    return FaultKind::invalid_free;
  }
  if (says(assertion, "already marked as free")) {
    return FaultKind::double_free;
  }
  const std::string_view file =
      std::string_view{assertion.file}.substr(assertion.file.find_last_of("/\\") + 1);
  if (file == "multi_heap_poisoning.c" && assertion.expression == "ret") {
    return FaultKind::use_after_free;
  }
  const bool is_allocators = has(file, "tlsf") || file.starts_with("multi_heap") ||
                             is_allocator_core(assertion.function) ||
                             assertion.function.starts_with("multi_heap_");
  return is_allocators ? std::optional{FaultKind::heap_structure} : std::nullopt;
}

bool read_exception(const LoggedIncident& incident, StackResolver& stacks,
                    model::RecordedFault& fault) {
  const model::Exception& exception = *incident.printed.exception;
  if (!is_bad_access(exception)) {
    return false;
  }
  fault.facts.occasion = Occasion::crash;
  const std::vector<model::FrameId> frames = stacks.all_frames(incident.stack);
  const bool is_in_allocator =
      !frames.empty() && is_allocator_core(stacks.frame(frames.front()).function);
  for (const std::optional<Address> address : {exception.fault_address, exception.pc}) {
    if (const std::optional<FaultKind> kind = kind_of_poison(address.value_or(0))) {
      fault.facts.kind = *kind;
      fault.facts.evidence = Evidence::poison_pointer;
      fault.facts.address = *address;
      fault.parties.accessed.stack = incident.stack;
      return true;
    }
  }
  fault.facts.kind = FaultKind::heap_structure;
  fault.facts.evidence = Evidence::access;
  fault.facts.address = exception.fault_address.value_or(0);
  fault.parties.detected.stack = incident.stack;
  return is_in_allocator;
}

/// The function that called abort() because it got no memory, if that is what happened.
std::string starved_function(const LoggedIncident& incident, StackResolver& stacks) {
  const model::Incident& printed = incident.printed;
  if (printed.assertion || !printed.abort_message.value_or("").starts_with("abort()")) {
    return {};
  }
  for (const model::FrameId id : stacks.all_frames(incident.stack)) {
    const model::Frame& frame = stacks.frame(id);
    if (is_heap_code(frame)) {
      break;
    }
    if (is_operator_new(frame) || frame.function == "lock_init_generic") {
      return frame.function;
    }
  }
  return {};
}

Occasion occasion_in(std::string_view function) {
  if (has(function, "realloc")) {
    return Occasion::reallocate;
  }
  if (has(function, "alloc") && !has(function, "allocated")) {
    return Occasion::allocate;
  }
  if (has(function, "check")) {
    return Occasion::integrity_check;
  }
  if (function == "block_locate_free" || function == "block_trim_free") {
    return Occasion::allocate;
  }
  return function.ends_with("free") || function.ends_with("free_impl") ? Occasion::release
                                                                       : Occasion::unknown;
}

/// The outermost of the heap's functions is the one that the program called.
Occasion occasion_of(const LoggedIncident& incident, StackResolver& stacks) {
  const model::Incident& printed = incident.printed;
  if (!printed.assertion && !printed.abort_message && !incident.stack) {
    return Occasion::unknown;
  }
  Occasion occasion =
      printed.assertion ? occasion_in(printed.assertion->function) : Occasion::unknown;
  for (const model::FrameId id : stacks.all_frames(incident.stack)) {
    const model::Frame& frame = stacks.frame(id);
    if (is_heap_or_panic_code(frame) && occasion_in(frame.function) != Occasion::unknown) {
      occasion = occasion_in(frame.function);
    }
  }
  return occasion;
}

/// Where the program's data lies in a listed block. A raw one is taken to have canaries, since the
/// device has just checked them.
model::Block as_data(KnownBlock block, const model::Corruption& corruption) {
  constexpr std::uint32_t canary_bytes = 12;
  if (!block.is_raw || block.is_freed || block.size_bytes < canary_bytes) {
    return {block.address, block.size_bytes};
  }
  const Address data = block.address + head_to_data_bytes;
  const bool ends_at_damage = corruption.what == What::tail && corruption.address >= data;
  return {data, ends_at_damage ? *corruption.address - data : block.size_bytes - canary_bytes};
}

void name_block(const LoggedIncident& incident, const DeviceFacts& facts, Diagnosis& diagnosis) {
  // A size may have been rounded up to a word, and a header follows a canary and padding.
  constexpr Address rounding_bytes = 3;
  constexpr Address header_gap_bytes = 16;
  const model::Corruption& corruption = incident.printed.corruptions.front();
  const Address address = diagnosis.fault.facts.address;
  std::optional<KnownBlock> block = incident.surroundings.holder;
  diagnosis.preceding = incident.surroundings.preceding;
  const Address reach = corruption.what == What::tail ? rounding_bytes : header_gap_bytes;
  if (!block && diagnosis.preceding && address - diagnosis.preceding->end() <= reach &&
      (corruption.what == What::tail || corruption.what == What::structure)) {
    block = std::exchange(diagnosis.preceding, std::nullopt);
  }
  if (!block || (block->is_raw && block->is_freed)) {
    return;
  }
  model::Block named = as_data(*block, corruption);
  bool fits = block->is_freed && corruption.what != What::structure;
  if (corruption.what == What::tail) {
    fits = address - (named.address + named.size_bytes) <= rounding_bytes;
  } else if (is_before_data(incident.printed)) {
    fits = named.address > address;
  }
  named.is_inferred = !fits || incident.surroundings.is_from_other_boot;
  diagnosis.fault.facts.block = named;
  diagnosis.fault.parties.allocated = {block->allocated_by,
                                       facts.task_names[static_cast<std::size_t>(block->task)]};
  diagnosis.fault.parties.freed.stack = block->freed_by;
  diagnosis.is_block_freed = block->is_freed;
  // Another block matters only if it is close enough to have run into this one's head.
  if (diagnosis.preceding && (diagnosis.fault.facts.kind != FaultKind::underflow ||
                              address - diagnosis.preceding->end() > 4 * header_gap_bytes)) {
    diagnosis.preceding.reset();
  }
}

}  // namespace

std::optional<Address> suspect_address(const model::Incident& incident) {
  if (incident.library_fault || incident.corruptions.empty() ||
      !incident.corruptions.front().address) {
    return std::nullopt;
  }
  const Address address = *incident.corruptions.front().address;
  switch (incident.corruptions.front().what) {
    case What::head:
      return address + head_to_data_bytes;
    case What::size:
      return address + head_to_data_bytes / 2;
    case What::tail:
      return address - 1;
    default:
      return address;
  }
}

bool is_before_data(const model::Incident& incident) {
  return !incident.corruptions.empty() && (incident.corruptions.front().what == What::head ||
                                           incident.corruptions.front().what == What::size);
}

bool is_bad_access(const model::Exception& exception) {
  constexpr auto words = std::to_array<std::string_view>(
      {"Prohibited", "LoadStore", "Fetch", "access fault", "misaligned", "page fault", "PIF"});
  return exception.cause.empty() ||
         std::ranges::any_of(words, [&](auto word) { return has(exception.cause, word); });
}

/// A field's offset may have been added to the pointer, or a header's size taken off.
std::optional<FaultKind> kind_of_poison(Address address) {
  const auto is_near = [address](Address pattern) { return address + 0x100 - pattern < 0x10100; };
  if (is_near(freed_word)) {
    return FaultKind::use_after_free;
  }
  if (is_near(uninitialized_word)) {
    return FaultKind::uninitialized_use;
  }
  if (is_near(tail_canary)) {
    return FaultKind::overflow;
  }
  return is_near(head_canary) ? std::optional{FaultKind::underflow} : std::nullopt;
}

HeadWord read_head_word(const model::Corruption& corruption) {
  const std::uint32_t found = corruption.found.value_or(0);
  if (found == freed_word) {
    return HeadWord::freed_bytes;
  }
  if (found == uninitialized_word) {
    return HeadWord::new_bytes;
  }
  // A free block's link points to another block of its heap, or to the heap's start.
  constexpr Address largest_heap_bytes = 0x2000000;
  const Address near = corruption.address.value_or(0);
  const Address reach =
      (near & 0xFF000000) == 0x3F000000 ? largest_heap_bytes / 8 : largest_heap_bytes;
  const bool keeps_half = (found & 0xFFFF) == (head_canary & 0xFFFF) && (found ^ near) > 0xFFFFF;
  return corruption.address && found % 4 == 0 && !keeps_half && found - near + reach < 2 * reach
             ? HeadWord::heap_address
             : HeadWord::overwritten;
}

std::optional<Diagnosis> diagnose(const LoggedIncident& incident, const DeviceFacts& facts,
                                  StackResolver& stacks) {
  const model::Incident& printed = incident.printed;
  if (printed.library_fault) {
    return diagnose_library_fault(incident);
  }
  Diagnosis diagnosis;
  model::FaultFacts& found = diagnosis.fault.facts;
  if (!printed.corruptions.empty()) {
    found.kind = kind_of(printed.corruptions.front());
    found.address = printed.corruptions.front().address.value_or(0);
    const bool is_bad_call =
        found.kind == FaultKind::double_free || found.kind == FaultKind::invalid_free;
    found.evidence = is_bad_call ? Evidence::pointer : Evidence::changed_bytes;
    read_damage(printed.corruptions, diagnosis);
    name_block(incident, facts, diagnosis);
  } else if (const auto kind = printed.assertion ? kind_of(*printed.assertion) : std::nullopt) {
    found.kind = *kind;
    found.evidence = Evidence::assertion;
  } else if (std::string starved = starved_function(incident, stacks);
             printed.failed_allocation || !starved.empty()) {
    const auto failed = printed.failed_allocation.value_or(model::FailedAllocation{});
    found.kind = FaultKind::out_of_memory;
    found.evidence = Evidence::request;
    found.request = {failed.size_bytes, failed.caps};
    diagnosis.starved_function = std::move(starved);
  } else {
    const bool is_own_abort = printed.assertion || printed.abort_message;
    return printed.exception && !is_own_abort && read_exception(incident, stacks, diagnosis.fault)
               ? std::optional{diagnosis}
               : std::nullopt;
  }
  found.occasion = found.request ? Occasion::allocate : occasion_of(incident, stacks);
  const std::optional<model::StackId> asker = incident.parties.detected.stack;
  diagnosis.fault.parties.detected.stack = found.request && asker ? asker : incident.stack;
  return diagnosis;
}

}  // namespace heapvet::analysis
