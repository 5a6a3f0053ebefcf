#include "ports/posix/preload/memory/poison.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "ports/posix/preload/chip/library_heap.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"

namespace heapvet::preload {
namespace {

using journal::FaultKind;

bool is_made_of(Word value, Word pattern) {
  constexpr Word largest_offset = Word{1} << 24;
  const auto as_int = static_cast<std::int32_t>(pattern);
  return value - pattern + largest_offset < 2 * largest_offset ||
         value == static_cast<std::uint32_t>(as_int) ||
         value == static_cast<Word>(std::int64_t{as_int});
}

/// Keeps the first block offered that could have given the poison.
class Suspect {
 public:
  explicit Suspect(FaultKind kind) : kind_(kind) {}

  void offer(Word pointer) {
    if (block_) {
      return;
    }
    const Maybe<OwnedBlock> owned = process_heap::arena_block_around(pointer);
    if (owned && could_hold_poison(*owned, pointer)) {
      block_ = Arena::Inspector::facts_of(*owned);
    } else if (const guard::Slot* slot = guard::slot_at(pointer)) {
      if (kind_ == FaultKind::uninitialized_use && slot->is_live && slot->data.contains(pointer) &&
          holds_new_fill(slot->data)) {
        block_ = slot->facts();
      }
    } else {
      block_ = library_heap::source_of_poison(kind_, pointer);
    }
  }

  [[nodiscard]] const std::optional<BlockFacts>& block() const { return block_; }

 private:
  [[nodiscard]] bool could_hold_poison(const OwnedBlock& owned, Address pointer) const {
    if (kind_ == FaultKind::use_after_free ? !owned.has_tag(Tag::quarantined) : !owned.is_live()) {
      return false;
    }
    const Range data = Arena::Layout::data_of(owned.block, owned.owner);
    return data.contains(pointer) && (kind_ == FaultKind::use_after_free || holds_new_fill(data));
  }

  FaultKind kind_;
  std::optional<BlockFacts> block_;
};

/// Unoptimized code has just loaded the pointer from its variable: `mov reg, [rbp - n]`.
void offer_loaded_variables(Suspect& suspect, const Origin& origin) {
  constexpr std::size_t lookback_bytes = 32;
  constexpr std::size_t largest_frame_bytes = 4096;
  if (origin.frame_pointer - origin.stack_pointer > largest_frame_bytes) {
    return;
  }
  const auto* pc = static_cast<const std::uint8_t*>(pointer_to(origin.frame & address_mask));
  for (const std::uint8_t* code = pc - 4; code >= pc - lookback_bytes; --code) {
    if (code[0] == 0x48 && code[1] == 0x8B && (code[2] & 0xC7U) == 0x45) {
      suspect.offer(load(origin.frame_pointer - 0x100 + code[3]));
    }
  }
}

void offer_stack(Suspect& suspect, const Origin& origin) {
  constexpr std::size_t searched_bytes = 512;
  const Address start = align_up(origin.stack_pointer, word_bytes);
  for (Address at = start; at != start + searched_bytes; at += word_bytes) {
    suspect.offer(load(at));
  }
}

/// A loop that frees a node and then follows its link has overwritten the only pointer to it.
void offer_last_freed(Suspect& suspect) {
  const auto& quarantine = process_heap::arena().state().quarantine;
  if (quarantine.count() != 0) {
    suspect.offer(quarantine[quarantine.count() - 1].start + Arena::Layout::data_offset);
  }
}

}  // namespace

std::optional<FaultKind> poison_kind(Word value) {
  if (is_made_of(value, freed_pattern)) {
    return FaultKind::use_after_free;
  }
  if (is_made_of(value, new_pattern)) {
    return FaultKind::uninitialized_use;
  }
  return std::nullopt;
}

bool holds_new_fill(Range data) {
  const auto* ints = static_cast<const std::uint32_t*>(pointer_to(data.start));
  const auto* end = ints + data.size() / sizeof *ints;
  return std::find(ints, end, static_cast<std::uint32_t>(new_pattern)) != end;
}

void blame_likely_block(journal::Fault& fault, std::span<const Word> registers,
                        const Origin& origin) {
  Suspect suspect(fault.kind);
  survives([&] { offer_loaded_variables(suspect, origin); });
  for (const Word value : registers) {
    suspect.offer(value);
  }
  survives([&] { offer_stack(suspect, origin); });
  offer_last_freed(suspect);
  if (const std::optional<BlockFacts>& block = suspect.block()) {
    fault.block_address = block->data;
    fault.block_size_bytes = block->size;
    fault.block_is_inferred = true;
    fault.allocated = sites::record_of(block->allocated.value_or(Actor{}));
    if (block->freed) {
      fault.freed = sites::record_of(*block->freed);
    }
  }
}

}  // namespace heapvet::preload
