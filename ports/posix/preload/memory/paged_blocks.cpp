#include "ports/posix/preload/memory/paged_blocks.hpp"

#include <algorithm>

#include "ports/posix/preload/system/kernel.hpp"

namespace heapvet::preload {
namespace {

constexpr std::size_t least_canary_bytes = 64;

Range pages_of(Range data) {
  return {align_down(data.start - least_canary_bytes, page_bytes),
          align_up(data.end + least_canary_bytes, page_bytes)};
}

bool open(Range pages) {
  return kernel(SYS_mprotect, pages.start, pages.size(), PROT_READ | PROT_WRITE) == 0;
}

/// Mapping over them also gives their memory back.
void close(Range pages) {
  map_anonymous(pages.start, pages.size(), PROT_NONE, MAP_FIXED);
}

}  // namespace

Canaries PagedBlock::canaries() const {
  const Range pages = pages_of(data);
  return {pages.start, data, pages.end};
}

BlockFacts PagedBlock::facts() const {
  return {data.start, data.size(), family, allocated, freed};
}

PagedBlock* PagedBlocks::allocate(std::size_t size, std::size_t alignment, Family family,
                                  Actor actor) {
  constexpr std::size_t address_space_bytes = std::size_t{1} << 47;
  if (size > address_space_bytes || alignment > address_space_bytes || count_ == blocks_.size()) {
    return nullptr;
  }
  const std::size_t bytes = align_up(size + size / 8 + alignment, page_bytes) + 3 * page_bytes;
  Address start = map_anonymous(0, bytes, PROT_NONE);
  while (start == 0 && freed_count_ != 0) {
    forget_oldest_freed();
    start = map_anonymous(0, bytes, PROT_NONE);
  }
  if (start == 0) {
    return nullptr;
  }
  const Address data = align_up(start + page_bytes + least_canary_bytes, alignment);
  const PagedBlock block{{start, start + bytes}, {data, data + size}, family, actor, std::nullopt};
  if (!open(pages_of(block.data))) {
    unmap(block.mapping);
    return nullptr;
  }
  block.canaries().write();
  PagedBlock* end = blocks_.data() + count_++;
  PagedBlock* place = std::partition_point(
      blocks_.data(), end, [&](const PagedBlock& other) { return other.mapping.start < start; });
  std::move_backward(place, end, end + 1);
  *place = block;
  return place;
}

PagedBlock* PagedBlocks::find(Address address) {
  PagedBlock* end = blocks_.data() + count_;
  PagedBlock* block = std::partition_point(
      blocks_.data(), end, [&](const PagedBlock& other) { return other.mapping.end <= address; });
  return block != end && block->mapping.contains(address) ? block : nullptr;
}

bool PagedBlocks::resize(PagedBlock& block, std::size_t size) {
  if (size > block.mapping.end - page_bytes - least_canary_bytes - block.data.start) {
    return false;
  }
  const Range data{block.data.start, block.data.start + size};
  const Address old_end = pages_of(block.data).end;
  const Address new_end = pages_of(data).end;
  if (new_end > old_end && !open({old_end, new_end})) {
    return false;
  }
  if (new_end < old_end) {
    close({new_end, old_end});
  }
  block.data = data;
  block.canaries().write_tail();
  return true;
}

void PagedBlocks::release(PagedBlock& block, Actor freer, std::size_t kept) {
  block.freed = freer;
  close(pages_of(block.data));
  freed_[freed_count_++] = block.mapping.start;
  while (freed_count_ > kept) {
    forget_oldest_freed();
  }
}

void PagedBlocks::forget_oldest_freed() {
  PagedBlock* block = find(freed_[0]);
  unmap(block->mapping);
  std::move(block + 1, blocks_.data() + count_--, block);
  std::move(freed_.data() + 1, freed_.data() + freed_count_--, freed_.data());
}

}  // namespace heapvet::preload
