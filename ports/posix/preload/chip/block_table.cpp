#include "ports/posix/preload/chip/block_table.hpp"

#include <algorithm>
#include <utility>

#include "ports/posix/preload/memory/call.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "runtime/base/hash.hpp"

namespace heapvet::preload {

std::size_t BlockTable::slot_for(Address data) const {
  std::size_t slot = spread(data / word_bytes, slots_.size());
  while (slots_[slot].data != 0 && slots_[slot].data != data) {
    slot = (slot + 1) & (slots_.size() - 1);
  }
  return slot;
}

void BlockTable::grow() {
  constexpr std::size_t first_slots = 1024;
  const std::span<ChipBlock> old =
      std::exchange(slots_, make_table<ChipBlock>(std::max(first_slots, 2 * slots_.size())));
  if (slots_.empty()) {
    exit_for_lack_of_memory();
  }
  for (const ChipBlock& block : old) {
    if (block.data != 0) {
      slots_[slot_for(block.data)] = block;
    }
  }
  kernel(SYS_madvise, old.data(), old.size_bytes(), MADV_DONTNEED);
}

void BlockTable::add(const ChipBlock& block) {
  if (2 * count_ >= slots_.size()) {
    grow();
  }
  ChipBlock& slot = slots_[slot_for(block.data)];
  count_ += slot.data == 0 ? 1 : 0;
  slot = block;
}

ChipBlock* BlockTable::find(Address data) {
  ChipBlock* slot = slots_.empty() ? nullptr : &slots_[slot_for(data)];
  return slot != nullptr && slot->data != 0 ? slot : nullptr;
}

void BlockTable::remove(ChipBlock* block) {
  const std::size_t mask = slots_.size() - 1;
  auto hole = static_cast<std::size_t>(block - slots_.data());
  // A search ends at a vacant slot, so blocks that were pushed past this one move back.
  for (std::size_t next = (hole + 1) & mask; slots_[next].data != 0; next = (next + 1) & mask) {
    const std::size_t home = spread(slots_[next].data / word_bytes, slots_.size());
    if (((next - home) & mask) >= ((next - hole) & mask)) {
      slots_[std::exchange(hole, next)] = slots_[next];
    }
  }
  slots_[hole] = {};
  --count_;
}

}  // namespace heapvet::preload
