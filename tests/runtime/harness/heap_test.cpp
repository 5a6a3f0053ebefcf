#include "tests/runtime/harness/heap_test.hpp"

namespace heapvet::test {
namespace {

constexpr std::size_t margin_bytes = 64;
constexpr Byte margin_value = 0xA5;

}  // namespace

bool all_are(const Byte* bytes, std::size_t count, Byte value) {
  for (std::size_t i = 0; i != count; ++i) {
    if (bytes[i] != value) {
      return false;
    }
  }
  return true;
}

void HeapTest::restart() {
  restart_without_regions();
  ASSERT_TRUE(heap_->add_region(new_memory(region_bytes), {plain}));
  initial_free_bytes_ = heap_->free_bytes(plain);
}

void HeapTest::restart_without_regions() {
  expect_no_side_effects();
  buffers_.clear();
  log_ = {};
  heap_ = GetParam().make(log_);
  heap_->set_quarantine_limit(quarantine_bytes);
}

Range HeapTest::new_memory(std::size_t bytes, std::size_t skew) {
  Buffer& buffer = buffers_.emplace_back();
  buffer.bytes.assign(bytes + skew + 3 * margin_bytes, margin_value);
  const Address start = align_up(address_of(buffer.bytes.data()) + margin_bytes, 64) + skew;
  buffer.region = {start, start + bytes};
  return buffer.region;
}

Byte* HeapTest::allocate(std::size_t size, Actor actor) {
  return allocate({size, plain}, actor);
}

Byte* HeapTest::allocate(const Request& request, Actor actor) {
  return static_cast<Byte*>(heap_->allocate(request, actor));
}

Byte* HeapTest::reallocate(Byte* block, std::size_t size, Actor actor) {
  return static_cast<Byte*>(heap_->reallocate(block, {size, plain}, actor));
}

void HeapTest::release(void* block, Actor actor, Claim claim) {
  heap_->release(block, actor, claim);
}

void HeapTest::release_at_once(void* block) {
  heap_->set_quarantine_limit(0);
  release(block);
  heap_->set_quarantine_limit(quarantine_bytes);
}

Fault HeapTest::only_fault() {
  EXPECT_EQ(log_.faults.size(), 1U);
  const Fault fault = log_.faults.empty() ? Fault{} : log_.faults.front();
  log_.faults.clear();
  return fault;
}

Fault HeapTest::expect_fault(FaultKind kind, const void* address, const void* block) {
  const Fault fault = only_fault();
  EXPECT_EQ(fault.kind, kind);
  EXPECT_EQ(pointer_to(fault.address), address);
  EXPECT_EQ(pointer_to(fault.block.data), block);
  return fault;
}

void HeapTest::expect_owner(const Fault& fault) {
  EXPECT_EQ(fault.block.allocated, GetParam().has_owners() ? std::optional{owner} : std::nullopt);
}

void HeapTest::expect_all_memory_back() {
  EXPECT_EQ(log_.live_blocks, 0U);
  EXPECT_EQ(heap_->free_bytes(plain), initial_free_bytes_);
  EXPECT_TRUE(heap_->check(plain));
  Byte* everything = allocate(initial_free_bytes_);
  ASSERT_NE(everything, nullptr);
  release(everything);
}

void HeapTest::expect_no_side_effects() {
  for (const Fault& fault : log_.faults) {
    ADD_FAILURE() << "unexpected fault of kind " << static_cast<int>(fault.kind) << " at "
                  << pointer_to(fault.address);
  }
  EXPECT_STREQ(log_.broken_promise, nullptr);
  EXPECT_FALSE(log_.is_locked);
  for (const Buffer& buffer : buffers_) {
    for (const Address margin : {buffer.region.start - margin_bytes, buffer.region.end}) {
      EXPECT_TRUE(all_are(static_cast<Byte*>(pointer_to(margin)), margin_bytes, margin_value));
    }
  }
}

}  // namespace heapvet::test
