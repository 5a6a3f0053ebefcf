#include "tests/runtime/harness/scene.hpp"

#include <array>
#include <cstring>

namespace heapvet::test {
namespace {

constexpr Caps any_memory = 1;
constexpr Actor somebody{SiteId{201}, TaskId{33}};
constexpr unsigned char data_byte = 0x5A;
/// Free blocks share a size, so that their list has a first, a middle and a last.
constexpr std::size_t free_size = 5 * word_bytes;
constexpr std::array<std::size_t, 3> used_sizes{3 * word_bytes + 1, 4 * word_bytes, 7};

bool holds_data(const unsigned char* data, std::size_t size) {
  return size == 0 || (data[0] == data_byte && std::memcmp(data, data + 1, size - 1) == 0);
}

}  // namespace

Scene::Scene(const Variant& variant, std::string_view plan)
    : variant_(variant), plan_(plan), memory_(4096, 0) {
  reset();
  list_heads();
}

void Scene::reset() {
  log_ = {};
  broken_promise_ = nullptr;
  held_.clear();
  std::memset(memory_.start(), 0, memory_.size());
  heap_ = variant_.make(log_);
  const Address start = address_of(memory_.start());
  heap_->add_region({start, start + memory_.size()}, {any_memory});
  records_ = {start, heap_->list_heads().start};
  initial_free_bytes_ = heap_->free_bytes(any_memory);
  lay_out();
}

void Scene::lay_out() {
  for (std::size_t i = 0; i + 1 != plan_.size(); ++i) {
    allocate(plan_[i] == 'F' ? free_size : used_sizes[i % used_sizes.size()]);
  }
  allocate(heap_->free_bytes(any_memory));
  first_data_ = address_of(held_[0].data);
  const std::vector<Held> blocks = held_;
  if (parts_.empty()) {
    list_parts(blocks);
  }
  held_.clear();
  for (std::size_t i = 0; i != plan_.size(); ++i) {
    if (plan_[i] == 'F') {
      heap_->release(blocks[i].data, somebody, {});
    }
  }
  heap_->set_quarantine_limit(memory_.size());
  for (std::size_t i = 0; i != plan_.size(); ++i) {
    if (plan_[i] == 'Q' && variant_.has_quarantine()) {
      heap_->release(blocks[i].data, somebody, {});
    } else if (plan_[i] != 'F') {
      held_.push_back(blocks[i]);
    }
  }
}

void Scene::list_heads() {
  const Range heads = heap_->list_heads();
  for (Address head = heads.start; head != heads.end; head += word_bytes) {
    // Of the many empty lists, the last and those of the sizes that small blocks merge to.
    if (load(head) != 0 || head < heads.start + 24 * word_bytes || head + word_bytes == heads.end) {
      parts_.push_back({"list head", {head, head + word_bytes}, load(head) != 0});
    }
  }
}

/// The layout is that of docs/heap.md. All of `blocks` are live yet.
void Scene::list_parts(const std::vector<Held>& blocks) {
  extents_.clear();
  heap_->walk(extents_);
  const auto add_word = [&](const char* name, Address at, bool is_link = false) {
    parts_.push_back({name, {at, at + word_bytes}, is_link});
  };
  for (std::size_t i = 0; i != plan_.size(); ++i) {
    const auto [start, end] = extents_[i].block;
    const Address data = address_of(blocks[i].data);
    const bool is_quarantined = plan_[i] == 'Q' && variant_.has_quarantine();
    add_word("header", start);
    if (plan_[i] == 'F') {
      add_word("next link", start + word_bytes, true);
      add_word("back link", start + 2 * word_bytes, true);
      add_word("last word", end - word_bytes, true);
    } else if (variant_.has_owners()) {
      add_word("owner word", start + word_bytes);
    }
    if (is_quarantined) {
      add_word("freer's word", start + 2 * word_bytes);
      add_word("fill", start + 3 * word_bytes);
      add_word("fill", end - word_bytes);
    } else if (plan_[i] == 'F' && variant_.has_fills()) {
      add_word("fill", start + 3 * word_bytes);
      add_word("fill", end - 2 * word_bytes);
    } else if (plan_[i] != 'F' && variant_.has_canaries()) {
      parts_.push_back({"head canary", {start + 2 * word_bytes, data}});
      parts_.push_back({"tail canary", {data + blocks[i].size, end}});
    }
  }
  add_word("end marker", extents_.back().block.end);
}

const char* Scene::use(Use first) {
  begin_with(first);
  was_noticed_at_once_ = !log_.faults.empty();
  expect_data_kept();
  walk();
  allocate_everything();
  expect_data_kept();
  while (!held_.empty()) {
    release(held_.size() / 2);
  }
  walk();
  heap_->check(0);
  if (log_.faults.empty()) {
    expect(heap_->free_bytes(any_memory) == initial_free_bytes_ && allocate(initial_free_bytes_),
           "no memory is lost in silence");
  }
  expect(memory_.has_clean_margins(), "nothing is written next to the region");
  expect(log_.broken_promise == nullptr && !log_.is_locked, "the port's contract is kept");
  return broken_promise_;
}

void Scene::begin_with(Use first) {
  switch (first) {
    case Use::check: {
      const bool is_intact = heap_->check(0);
      return expect(is_intact == log_.faults.empty(), "a check returns what it reports");
    }
    case Use::walk:
      return walk();
    case Use::free_upward:
    case Use::free_downward:
      while (!held_.empty()) {
        release(first == Use::free_upward ? 0 : held_.size() - 1);
      }
      return;
    case Use::free_last:
      // The others are then live while its memory is handed out again.
      return held_.empty() ? void() : release(held_.size() - 1);
    case Use::reallocate:
      return reallocate_each();
    case Use::allocate:
      // The basic level takes a list whose head is wiped for an empty one.
      expect(allocate(free_size) || !log_.faults.empty() || !variant_.has_canaries(),
             "no request is refused in silence");
      allocate(1, 4 * word_bytes);
  }
}

bool Scene::allocate(std::size_t size, std::size_t alignment) {
  void* data = heap_->allocate({size, any_memory, alignment}, somebody);
  if (data != nullptr) {
    hold(data, size);
  }
  return data != nullptr;
}

void Scene::allocate_everything() {
  for (const std::size_t size : {std::size_t{900}, std::size_t{200}, free_size, std::size_t{1}}) {
    while (broken_promise_ == nullptr && allocate(size)) {
    }
  }
}

/// Blocks grow into a free neighbour, shrink, and have to move.
void Scene::reallocate_each() {
  for (std::size_t left = held_.size(); left != 0; --left) {
    const Held old = held_.front();
    const std::size_t size = old.size > 100 ? 100 : old.size + (left % 3 + 1) * 3 * word_bytes;
    void* data = heap_->reallocate(old.data, {size, any_memory}, somebody);
    held_.erase(held_.begin());
    if (data != nullptr) {
      expect(holds_data(static_cast<unsigned char*>(data), std::min(size, old.size)),
             "realloc keeps the data");
      hold(data, size);
    } else {
      held_.push_back(old);
    }
  }
}

void Scene::release(std::size_t index) {
  const Held block = held_[index];
  held_.erase(held_.begin() + static_cast<std::ptrdiff_t>(index));
  expect(holds_data(block.data, block.size), "the program's data is not written to");
  const std::size_t live_before = log_.live_blocks;
  heap_->release(block.data, somebody, {});
  expect(log_.live_blocks != live_before || !log_.faults.empty(), "no free is refused in silence");
}

void Scene::walk() {
  const Address end = address_of(memory_.start()) + memory_.size();
  extents_.clear();
  heap_->walk(extents_);
  Address at = records_.end;
  for (const Extent& extent : extents_) {
    expect(at <= extent.block.start && extent.block.start < extent.block.end &&
               extent.block.end <= end && extent.data.size() < extent.block.size(),
           "a walk stays in the region");
    at = extent.block.end;
  }
  expect(heap_->largest_fit() < memory_.size(), "the largest block fits the region");
}

void Scene::hold(void* data, std::size_t size) {
  const Held block{static_cast<unsigned char*>(data), size};
  const bool is_inside =
      address_of(data) >= records_.end && block.data + size <= memory_.start() + memory_.size();
  expect(is_inside, "a block lies in the region");
  for (const Held& other : held_) {
    expect(block.data + size <= other.data || other.data + other.size <= block.data,
           "blocks do not overlap");
  }
  if (is_inside) {
    std::memset(data, data_byte, size);
    held_.push_back(block);
  }
}

void Scene::expect_data_kept() {
  for (const Held& block : held_) {
    expect(holds_data(block.data, block.size), "the program's data is not written to");
  }
}

void Scene::expect(bool holds, const char* promise) {
  if (!holds && broken_promise_ == nullptr) {
    broken_promise_ = promise;
  }
}

}  // namespace heapvet::test
