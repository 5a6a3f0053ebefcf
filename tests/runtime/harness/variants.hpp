// Each configuration of the heap behind one interface, so that a test is compiled once for all.
#pragma once

#include <cstddef>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <vector>

#include "runtime/caps/block_walk.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet::test {

/// What the test port has seen.
struct PortLog {
  std::vector<Fault> faults;
  /// The size of each live block, header and canaries included, is passed here as it is made.
  std::function<void(const BlockEvent&)> on_allocated;
  /// Runs each time that the lock is released, as a pending interrupt would. It does not nest.
  std::function<void()> interrupt;
  bool is_in_interrupt = false;
  bool is_locked = false;
  std::size_t unlocks = 0;
  std::size_t live_blocks = 0;
  /// The first clause of the Port contract that the heap broke.
  const char* broken_promise = nullptr;
};

class AnyHeap {
 public:
  virtual ~AnyHeap() = default;

  virtual bool add_region(Range memory, const CapsByPriority& caps) = 0;
  virtual void* allocate(const Request& request, Actor actor) = 0;
  virtual void release(void* pointer, Actor actor, Claim claim) = 0;
  virtual void* reallocate(void* pointer, const Request& request, Actor actor) = 0;
  virtual bool resize(void* pointer, const Request& request, Actor actor) = 0;
  virtual std::optional<std::size_t> size_of(void* pointer) = 0;
  /// Faults go to the log.
  virtual bool check(Caps caps) = 0;
  virtual std::size_t free_bytes(Caps caps) = 0;
  /// What dumps, walks and figures are made of. Returns false if it ended at a damaged header.
  virtual bool walk(std::vector<Extent>& extents) = 0;
  virtual std::size_t largest_fit() = 0;
  /// Of the newest region.
  virtual Range list_heads() = 0;
  /// Does nothing where there is no quarantine.
  virtual void set_quarantine_limit(std::size_t bytes) = 0;
  virtual std::size_t quarantined_blocks() = 0;
};

struct Variant {
  const char* name;
  Level level;
  std::size_t granule;
  /// From a block's header to its data.
  std::size_t data_offset;
  /// Header, owner word and canaries.
  std::size_t overhead_bytes;
  std::size_t quarantine_entries;
  std::size_t step_bytes;
  std::size_t step_blocks;
  bool salvages;
  std::unique_ptr<AnyHeap> (*make)(PortLog& log);

  [[nodiscard]] bool has_canaries() const { return level != Level::basic; }
  [[nodiscard]] bool has_owners() const { return data_offset > word_bytes; }
  [[nodiscard]] bool has_fills() const { return level == Level::comprehensive; }
  [[nodiscard]] bool has_quarantine() const { return quarantine_entries != 0; }
};

void PrintTo(const Variant& variant, std::ostream* out);

/// The variants for which `is_wanted` holds.
std::vector<Variant> variants_where(bool (*is_wanted)(const Variant&));
std::vector<Variant> all_variants();

}  // namespace heapvet::test
