// A small heap with blocks in every state, for sweeps that damage it and then go on using it.
#pragma once

#include <cstddef>
#include <memory>
#include <string_view>
#include <vector>

#include "tests/runtime/harness/fenced_memory.hpp"
#include "tests/runtime/harness/variants.hpp"

namespace heapvet::test {

/// Bytes that the heap relies on.
struct Part {
  const char* name;
  Range bytes;
  /// A small change can leave it pointing into the region.
  bool is_link = false;
};

/// What meets the damage first.
enum class Use { check, walk, free_upward, free_downward, free_last, reallocate, allocate };

class Scene {
 public:
  /// `plan` has a letter for each block of the region: Used, Free or Quarantined. No two F are
  /// neighbours. Without a quarantine, Q is U.
  Scene(const Variant& variant, std::string_view plan);

  /// Makes the heap anew, at the same addresses.
  void reset();

  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
  /// What the region keeps below its list heads.
  [[nodiscard]] Range records() const { return records_; }
  [[nodiscard]] Address first_data() const { return first_data_; }

  /// Begins with `first`, and then uses up and frees the whole heap. Returns the promise that the
  /// heap broke, or null. Whatever the damage, it must keep the program's data, write nothing
  /// outside the region, hand out no memory twice, and either report a fault or work as if there
  /// were none.
  const char* use(Use first);

  [[nodiscard]] const std::vector<Fault>& faults() const { return log_.faults; }
  /// Whether the first use had reported one.
  [[nodiscard]] bool was_noticed_at_once() const { return was_noticed_at_once_; }

 private:
  struct Held {
    unsigned char* data;
    std::size_t size;
  };

  void lay_out();
  void list_parts(const std::vector<Held>& blocks);
  void list_heads();
  void begin_with(Use first);
  bool allocate(std::size_t size, std::size_t alignment = 1);
  void allocate_everything();
  void reallocate_each();
  void release(std::size_t index);
  void walk();
  void hold(void* data, std::size_t size);
  void expect_data_kept();
  void expect(bool holds, const char* promise);

  const Variant& variant_;
  std::string_view plan_;
  FencedMemory memory_;
  PortLog log_;
  std::unique_ptr<AnyHeap> heap_;
  std::vector<Held> held_;
  std::vector<Extent> extents_;
  std::vector<Part> parts_;
  Range records_;
  Address first_data_ = 0;
  std::size_t initial_free_bytes_ = 0;
  bool was_noticed_at_once_ = false;
  const char* broken_promise_ = nullptr;
};

}  // namespace heapvet::test
