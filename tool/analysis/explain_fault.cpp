#include "tool/analysis/explain_fault.hpp"

#include <fmt/core.h>

#include <utility>

#include "tool/analysis/explain_bytes.hpp"
#include "tool/analysis/patterns.hpp"
#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::count_of;
using model::Evidence;
using model::Explanation;
using model::Family;
using model::FaultKind;

constexpr std::string_view stale_pointer_advice =
    "Find the pointer that outlives the free, and clear it or free the block later.";

bool is_known(const model::Actor& actor) {
  return !actor.stack.frames.empty();
}

bool is_array(Family family) {
  return family == Family::new_array || family == Family::aligned_new_array;
}

Explanation worded(std::string headline, std::vector<std::string> details,
                   std::string_view next_step) {
  return {std::nullopt, std::move(headline), std::move(details), std::string{next_step}};
}

class Explainer {
 public:
  Explainer(const model::Fault& fault, std::uint32_t pointer_bytes,
            std::string_view quarantine_option)
      : fault_(fault),
        facts_(fault.facts),
        pointer_bytes_(pointer_bytes),
        quarantine_option_(quarantine_option) {}

  [[nodiscard]] Explanation explain() const {
    if (facts_.evidence == Evidence::poison_pointer) {
      return poison_pointer();
    }
    if (model::is_caught_access(facts_.occasion) || facts_.kind == FaultKind::watchpoint) {
      return caught_access();
    }
    if (facts_.evidence == Evidence::access) {
      return crashed_access();
    }
    switch (facts_.kind) {
      case FaultKind::overflow:
        return overflow();
      case FaultKind::underflow:
        return underflow();
      case FaultKind::use_after_free:
        return use_after_free();
      case FaultKind::uninitialized_use:
        return poison_pointer();
      case FaultKind::double_free:
        return double_free();
      case FaultKind::invalid_free:
        return invalid_free();
      case FaultKind::mismatched_free:
        return mismatched_free();
      case FaultKind::heap_structure:
      case FaultKind::out_of_memory:
      case FaultKind::watchpoint:
        break;
    }
    return heap_structure();
  }

 private:
  [[nodiscard]] std::string block() const {
    return facts_.block ? model::sized_noun(facts_.block->size_bytes, "block") : "a block";
  }

  /// "a 13-byte block allocated here", if "here" is one of the things that happened to the block.
  [[nodiscard]] std::string block_here() const {
    const model::Actor& blamed = blamed_party(fault_);
    if (is_known(blamed) && &blamed == &fault_.parties.allocated) {
      return block() + " allocated here";
    }
    if (is_known(blamed) && &blamed == &fault_.parties.freed) {
      return block() + " freed here";
    }
    return block();
  }

  [[nodiscard]] std::string_view call() const {
    const std::string_view name = model::detecting_call(facts_);
    return name.empty() ? "the heap" : name;
  }

  /// Where the fault's address is, relative to the block.
  [[nodiscard]] std::string position() const {
    if (!facts_.block) {
      return fmt::format("at {:#x}", facts_.address);
    }
    if (facts_.address < facts_.block->address) {
      return count_of(facts_.block->address - facts_.address, "byte") + " before its start";
    }
    return fmt::format("at offset {}", facts_.address - facts_.block->address);
  }

  [[nodiscard]] Explanation with_bytes(std::string headline,
                                       std::string_view usual_next_step) const {
    ByteReading reading = explain_bytes(facts_, pointer_bytes_);
    if (facts_.damage.reaches_next_block) {
      reading.details.emplace_back("The damage runs on into the next block.");
    }
    return worded(std::move(headline), std::move(reading.details),
                  reading.next_step.empty() ? usual_next_step : reading.next_step);
  }

  [[nodiscard]] Explanation overflow() const {
    const model::Address damage_end = facts_.address + facts_.damage.size_bytes;
    const model::Address block_end =
        facts_.block ? facts_.block->address + facts_.block->size_bytes : damage_end;
    const std::string extent =
        damage_end > block_end
            ? fmt::format("{}{} ", facts_.damage.reaches_next_block ? "at least " : "",
                          count_of(damage_end - block_end, "byte"))
            : "";
    return with_bytes(fmt::format("{} was overwritten {}past its end", block_here(), extent),
                      "Compare the size allocated with all that is written to the block.");
  }

  [[nodiscard]] Explanation underflow() const {
    return with_bytes(fmt::format("{} was overwritten {}", block_here(), position()),
                      "Look for a negative index, or a pointer that is moved back too far.");
  }

  [[nodiscard]] Explanation use_after_free() const {
    if (facts_.evidence == Evidence::pointer) {
      return worded(fmt::format("{} was given {} that was already freed", call(), block()), {},
                    stale_pointer_advice);
    }
    if (!facts_.block) {
      Explanation explanation =
          with_bytes(fmt::format("free memory was written to, {}", position()),
                     "Look for a pointer that was freed long ago, or an index far out of range.");
      explanation.details.emplace_back(
          "No freed block is known there, so this may also be a write far outside a live block.");
      return explanation;
    }
    return with_bytes(
        fmt::format("{} was written to after it was freed, {}", block_here(), position()),
        stale_pointer_advice);
  }

  [[nodiscard]] Explanation heap_structure() const {
    Explanation explanation = with_bytes(
        facts_.block
            ? fmt::format("the heap's own records next to {} were overwritten", block_here())
            : fmt::format("the heap's own records were overwritten {}", position()),
        "Look for a write far outside a block, or through a pointer that was freed long ago.");
    if (is_known(fault_.parties.detected)) {
      explanation.details.emplace_back(
          "The call that noticed the damage is probably not its cause.");
    }
    return explanation;
  }

  [[nodiscard]] Explanation double_free() const {
    Explanation explanation =
        worded(fmt::format("{} was given {} that was already freed", call(), block()), {},
               "Give the block one owner, or set the pointer to NULL when it is freed.");
    if (!is_known(fault_.parties.freed)) {
      explanation.details.emplace_back(
          fmt::format("Who freed it first is no longer known; a larger {} remembers for longer.",
                      quarantine_option_));
    }
    return explanation;
  }

  [[nodiscard]] Explanation invalid_free() const {
    if (facts_.block && facts_.address > facts_.block->address) {
      return interior_pointer(*facts_.block);
    }
    const std::string given = fmt::format("{} was given {:#x}", call(), facts_.address);
    switch (facts_.place) {
      case model::Place::stack:
        return worded(given + ", which is on the stack",
                      {"It points to a local variable, not to a block from the heap."},
                      "Do not free it, or allocate it from the heap.");
      case model::Place::static_data:
        return worded(
            given + ", which is in static data",
            {"It points to a global variable or a string literal, not to a block from the heap."},
            "Do not free it, or make a copy on the heap first.");
      case model::Place::heap:
        return worded(
            given + ", which is in the heap but starts no live block",
            {"Perhaps its block was freed long ago, or the pointer was changed."},
            fmt::format("A larger {} remembers freed blocks for longer.", quarantine_option_));
      case model::Place::unknown:
        break;
    }
    return worded(
        given + ", which did not come from the heap",
        {"Perhaps the pointer was never set, was overwritten, or came from another allocator."},
        "Trace where the pointer gets its value.");
  }

  [[nodiscard]] Explanation interior_pointer(const model::Block& owner) const {
    const std::uint64_t offset = facts_.address - owner.address;
    std::string headline =
        fmt::format("{} was given a pointer {} into {}", call(), count_of(offset, "byte"), block());
    if (is_array(owner.family) && !is_array(facts_.released_as) && offset % pointer_bytes_ == 0 &&
        offset <= 2 * pointer_bytes_) {
      return worded(std::move(headline),
                    {"The block came from new[], which probably keeps the number of elements in "
                     "those bytes."},
                    "Release it with delete[].");
    }
    if (owner.family == Family::new_object && facts_.released_as == Family::new_object) {
      return worded(
          std::move(headline),
          {"It probably points to a base class whose destructor is not virtual, or to a member."},
          "Make the base class's destructor virtual, or delete the whole object.");
    }
    return worded(std::move(headline),
                  {"The pointer was probably advanced after the block was allocated."},
                  "Keep the pointer that the allocation returned, and free that.");
  }

  [[nodiscard]] Explanation mismatched_free() const {
    if (!facts_.block) {
      return worded(fmt::format("{} was given a block that it cannot release", call()), {},
                    "Pair malloc with free(), new with delete, and new[] with delete[].");
    }
    const Family family = facts_.block->family;
    if (family == facts_.released_as && facts_.claimed_size_bytes) {
      const bool is_base =
          *facts_.claimed_size_bytes < facts_.block->size_bytes && !is_array(family);
      std::string headline = fmt::format("{} was deleted as {}", block(),
                                         model::sized_noun(*facts_.claimed_size_bytes, "object"));
      return is_base ? worded(std::move(headline),
                              {"It was probably deleted through a pointer to a base class with no "
                               "virtual destructor."},
                              "Make the base class's destructor virtual.")
                     : worded(std::move(headline),
                              {"It was probably deleted through a pointer of the wrong type."},
                              "Delete it as the type that it was made as.");
    }
    return worded(
        fmt::format("{} from {} was released with {}", block(), model::name_of(family), call()), {},
        fmt::format("Release it with {}, or allocate it with {}.", model::releaser_of(family),
                    model::name_of(facts_.released_as)));
  }

  [[nodiscard]] Explanation poison_pointer() const {
    const bool is_stale = facts_.kind != FaultKind::uninitialized_use;
    const std::string_view pointer = is_stale ? "a pointer that was read from freed memory"
                                              : "a pointer that was never initialized";
    return worded(
        facts_.occasion == model::Occasion::crash
            ? fmt::format("the program crashed following {}", pointer)
            : fmt::format("{} was given {}", call(), pointer),
        {fmt::format("The address is {:#x}, and 0x{:02X} is the byte that fills {}.",
                     facts_.address, is_stale ? freed_fill : uninitialized_fill,
                     is_stale ? "freed memory" : "a new block")},
        is_stale ? "Find where this pointer is loaded: the object that holds it was already freed."
                 : "Set the field before it is used, or allocate its block with calloc.");
  }

  [[nodiscard]] Explanation crashed_access() const {
    const bool is_stale = facts_.kind == FaultKind::use_after_free;
    return worded(fmt::format("the program crashed accessing {}{}, {}", block(),
                              is_stale ? " that was already freed" : "", position()),
                  {},
                  is_stale ? stale_pointer_advice
                           : "Compare the index or length used here with the size allocated.");
  }

  [[nodiscard]] Explanation caught_access() const {
    std::string_view verb = facts_.occasion == model::Occasion::write ? "written to" : "accessed";
    verb = facts_.occasion == model::Occasion::read ? "read" : verb;
    const auto was = [&](const std::string& subject) {
      return fmt::format("{} was {}{}", subject, verb,
                         is_known(fault_.parties.accessed) ? " here" : "");
    };
    if (facts_.kind == FaultKind::use_after_free) {
      return worded(facts_.block
                        ? fmt::format("{} after it was freed, {}", was(block()), position())
                        : fmt::format("{}, {}", was("free memory"), position()),
                    {}, stale_pointer_advice);
    }
    if (facts_.kind == FaultKind::heap_structure) {
      return worded(fmt::format("{}, {}", was("one of the heap's own records"), position()), {},
                    "Unless this is the heap's own code, look for an index outside its block.");
    }
    if (facts_.kind == FaultKind::uninitialized_use) {
      return worded(was("memory") + " through a pointer that was never set",
                    {"The pointer is made of 0xce bytes, which fill every new block."},
                    "Set that member when its block is allocated, or use calloc.");
    }
    if (facts_.kind == FaultKind::watchpoint) {
      return worded(fmt::format("{}{}", was(facts_.block ? block() : "watched memory"),
                                facts_.address != 0 ? ", " + position() : ""),
                    {"A watchpoint caught the access. It breaks none of the heap's rules."},
                    "Check whether this code should touch that memory.");
    }
    const bool is_past = facts_.kind == FaultKind::overflow;
    return worded(
        fmt::format("{}, {}{}", was(block()), is_past ? "past its end, " : "", position()), {},
        "Compare the index or length used here with the size allocated.");
  }

  const model::Fault& fault_;
  const model::FaultFacts& facts_;
  std::uint32_t pointer_bytes_;
  std::string_view quarantine_option_;
};

}  // namespace

const model::Actor& blamed_party(const model::Fault& fault) {
  const auto& [allocated, freed, accessed, detected] = fault.parties;
  if (is_known(accessed)) {
    return accessed;
  }
  if (fault.facts.evidence != Evidence::changed_bytes) {
    return detected;
  }
  if (fault.facts.kind == FaultKind::use_after_free && is_known(freed)) {
    return freed;
  }
  return is_known(allocated) ? allocated : detected;
}

Explanation explain_fault(const model::Fault& fault, std::uint32_t pointer_bytes,
                          std::string_view quarantine_option) {
  Explanation explanation = Explainer{fault, pointer_bytes, quarantine_option}.explain();
  if (fault.facts.block && fault.facts.block->is_inferred) {
    explanation.details.emplace_back("The block shown is the likeliest one, not a proven one.");
  }
  return explanation;
}

}  // namespace heapvet::analysis
