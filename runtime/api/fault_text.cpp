// The one place that words a fault on the device: ESP-IDF's line, then ours.
#include <array>
#include <bit>
#include <cstdint>

#include "heapvet.h"
#include "runtime/api/console.hpp"
#include "runtime/api/options.hpp"
#include "runtime/checks/pattern.hpp"

namespace heapvet {
namespace {

constexpr std::size_t canary_bytes = sizeof head_canary;
constexpr auto freed_fill = static_cast<std::uint32_t>(freed_pattern);

/// The four bytes at `at` as they were found. A canary has been restored by now.
std::size_t word_found(const heapvet_fault_t& fault, Address at, std::uint32_t expected) {
  std::uint32_t word = expected;
  for (std::size_t byte = 0; byte != canary_bytes; ++byte) {
    const std::size_t index = at + byte - address_of(fault.address);
    if (index < fault.found_count) {
      word = (word & ~(0xFFU << 8 * byte)) | std::uint32_t{fault.found[index]} << 8 * byte;
    }
  }
  return word;
}

/// Returns whether any of the four bytes at `at` had changed.
bool print_if_changed(Printer& out, const heapvet_fault_t& fault, const char* what, Address at,
                      std::uint32_t expected) {
  const std::size_t found = word_found(fault, at, expected);
  if (found != expected) {
    out.print("CORRUPT HEAP: %s at %p. Expected 0x%08zx got 0x%08zx\n", what, pointer_to(at),
              std::size_t{expected}, found);
  }
  return found != expected;
}

/// Returns whether one of the lines about canaries and fills applies.
bool print_poison_lines(Printer& out, const heapvet_fault_t& fault) {
  const Address address = address_of(fault.address);
  const Address data = address_of(fault.block.address);
  switch (fault.kind) {
    case HEAPVET_FAULT_OVERFLOW: {
      const Address tail = data + fault.block.size;
      return !fault.block_is_inferred &&
             print_if_changed(out, fault, "Bad tail",
                              tail + align_down(address - tail, canary_bytes), tail_canary);
    }
    case HEAPVET_FAULT_UNDERFLOW:
      return print_if_changed(out, fault, "Bad head", data - canary_bytes, head_canary) ||
             print_if_changed(out, fault, "Bad head", data - word_bytes, head_canary);
    case HEAPVET_FAULT_USE_AFTER_FREE: {
      bool has_printed = false;
      for (Address at = align_down(address, 4); at < address + fault.found_count; at += 4) {
        has_printed = print_if_changed(out, fault, "Invalid data", at, freed_fill) || has_printed;
      }
      return has_printed;
    }
    default:
      return false;
  }
}

void print_stock_lines(Printer& out, const heapvet_fault_t& fault) {
  // ESP-IDF has only its assertion for a foreign pointer.
  const bool is_foreign =
      fault.kind == HEAPVET_FAULT_INVALID_FREE && fault.block.address == nullptr;
  if (!is_foreign && (options::level == Level::basic || !print_poison_lines(out, fault))) {
    out.print("CORRUPT HEAP: multi_heap.c:0 detected at 0x%08zx\n",
              std::size_t{address_of(fault.address)});
  }
}

void print_actor(Printer& out, const char* deed, const heapvet_actor_t& actor) {
  if (actor.stack.depth == 0 && actor.task == nullptr) {
    return;
  }
  out.print("heapvet: %s by", deed);
  out.print_stack({actor.stack.frames, actor.stack.depth});
  if (actor.task != nullptr) {
    out.print(" in task \"%s\"", actor.task);
  }
  out.print("\n");
}

}  // namespace
}  // namespace heapvet

[[gnu::cold]] void heapvet_print_fault(const heapvet_fault_t* fault) {
  using namespace heapvet;
  static constexpr std::array kinds{"overflow",       "underflow",    "use-after-free",
                                    "double-free",    "invalid-free", "mismatched-free",
                                    "heap-structure", "watchpoint",   "uninitialized-use"};
  static constexpr std::array occasions{"allocate", "free", "realloc", "get-size",
                                        "check",    "read", "write",   "access"};
  Printer out{Channel::error};
  // ESP-IDF has no line for an access.
  if (fault->occasion <= HEAPVET_IN_CHECK) {
    print_stock_lines(out, *fault);
  }
  out.print("heapvet: fault: %s at %p during %s\n", kinds[fault->kind], fault->address,
            occasions[fault->occasion]);
  if (fault->damaged_bytes != 0) {
    out.print("heapvet: changed %zu%s bytes: ", fault->damaged_bytes,
              fault->reaches_next_block ? " or more" : "");
    for (std::size_t i = 0; i != fault->found_count; ++i) {
      out.print("%02zx", std::size_t{fault->found[i]});
    }
    out.print("\n");
  }
  if (fault->block.address != nullptr) {
    out.print("heapvet: %sblock %p of %zu bytes\n", fault->block_is_inferred ? "probably " : "",
              fault->block.address, fault->block.size);
  }
  print_actor(out, "accessed", fault->accessed_by);
  print_actor(out, "allocated", fault->block.allocated_by);
  print_actor(out, "freed", fault->block.freed_by);
  print_actor(out, "noticed", fault->detected_by);
  out.print("heapvet: end of fault\n");
}
