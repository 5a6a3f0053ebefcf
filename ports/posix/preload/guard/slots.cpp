#include "ports/posix/preload/guard/slots.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "ports/posix/preload/system/kernel.hpp"

namespace heapvet::preload::guard {
namespace {

constexpr std::size_t most_slots = std::size_t{1} << 20;

/// Addresses that are held back cost only their page tables and their records.
constexpr std::size_t most_held = std::size_t{1} << 17;
constexpr std::size_t most_held_bytes = std::size_t{4} << 30;

/// Mapping over pages drops their memory, and lets the kernel merge them with their neighbours.
void forbid(Range pages) {
  if (pages.size() != 0 && map_anonymous(pages.start, pages.size(), PROT_NONE, MAP_FIXED) == 0) {
    // The program has used up its mappings. These two need no new one.
    kernel(SYS_madvise, pages.start, pages.size(), MADV_DONTNEED);
    kernel(SYS_mprotect, pages.start, pages.size(), PROT_NONE);
  }
}

std::size_t class_of(std::size_t room_bytes) {
  return static_cast<std::size_t>(std::countr_zero(room_bytes));
}

}  // namespace

Range Slot::room() const {
  return {addresses.start + page_bytes, addresses.end - page_bytes};
}

Range Slot::pages() const {
  return data.size() == 0
             ? data
             : Range{align_down(data.start, page_bytes), align_up(data.end, page_bytes)};
}

BlockFacts Slot::facts() const {
  return {data.start, data.size(), family, allocated,
          is_live ? std::nullopt : std::optional{freed}};
}

bool Slots::start() {
  return slots_.reserve(most_slots);
}

Slot* Slots::take(std::size_t room_bytes) {
  room_bytes = std::bit_ceil(std::max(room_bytes, page_bytes));
  Slot*& unused = unused_[class_of(room_bytes)];
  if (unused == nullptr) {
    if (Slot* made = make(room_bytes)) {
      return made;
    }
  }
  while (unused == nullptr && oldest_held_ != nullptr) {
    reuse_oldest();
  }
  return unused == nullptr ? nullptr : std::exchange(unused, unused->next);
}

void Slots::put_back(Slot& slot) {
  slot.next = std::exchange(unused_[class_of(slot.room().size())], &slot);
}

void Slots::retire(Slot& slot) {
  forbid(slot.pages());
  slot.next = nullptr;
  (oldest_held_ == nullptr ? oldest_held_ : newest_held_->next) = &slot;
  newest_held_ = &slot;
  ++held_count_;
  held_bytes_ += slot.addresses.size();
  while (held_count_ > most_held || held_bytes_ > most_held_bytes) {
    reuse_oldest();
  }
}

Slot* Slots::find(Address address) const {
  Slot* slot = std::partition_point(slots_.begin(), slots_.end(), [&](const Slot& other) {
    return other.addresses.end <= address;
  });
  return slot != slots_.end() && slot->addresses.contains(address) ? slot : nullptr;
}

Slot* Slots::make(std::size_t room_bytes) {
  const std::size_t bytes = room_bytes + 2 * page_bytes;
  const std::size_t had_bytes = range().size();
  if (!zone_.ensure(used_bytes_ + bytes)) {
    return nullptr;
  }
  forbid({range().start + had_bytes, range().end});
  Slot slot;
  slot.addresses = {range().start + used_bytes_, range().start + used_bytes_ + bytes};
  if (!slots_.push(slot)) {
    return nullptr;
  }
  used_bytes_ += bytes;
  return slots_.end() - 1;
}

void Slots::reuse_oldest() {
  Slot& slot = *std::exchange(oldest_held_, oldest_held_->next);
  --held_count_;
  held_bytes_ -= slot.addresses.size();
  put_back(slot);
}

}  // namespace heapvet::preload::guard
