#pragma once

#include <cstddef>
#include <span>

#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// Contiguous memory that grows upward from an address far from where the kernel puts mappings.
/// It reserves nothing ahead, so it counts against `ulimit -v` only with what it holds. It lasts as
/// long as the process. The caller locks.
class Zone {
 public:
  static constexpr std::size_t max_bytes = std::size_t{1} << 40;

  /// Adds whole pages of zeros. Returns their start, or 0.
  Address extend(std::size_t bytes);

  /// Extends it, with some to spare, unless it has that many bytes already.
  [[nodiscard]] bool ensure(std::size_t bytes) {
    constexpr std::size_t step_bytes = std::size_t{256} << 10;
    return bytes <= range_.size() || extend(align_up(bytes - range_.size(), step_bytes)) != 0;
  }

  [[nodiscard]] Range range() const { return range_; }

 private:
  Range range_;
};

/// Those that have memory. None of it holds pointers of the program's, outside its blocks.
std::span<const Zone* const> all_zones();

/// heapvet's own tables, which are no part of the program's memory.
Zone& table_zone();

/// Zeros that are never given back, and cost memory only once touched. Empty if there is no room.
template <class T>
std::span<T> make_table(std::size_t count) {
  // NOLINTNEXTLINE(bugprone-sizeof-expression): some tables hold pointers.
  const Address start = table_zone().extend(count * sizeof(T));
  return {static_cast<T*>(pointer_to(start)), start == 0 ? 0 : count};
}

/// Zeros in a zone of their own. The items never move.
template <class T>
class GrowingTable {
 public:
  [[nodiscard]] bool ensure(std::size_t count) { return zone_.ensure(count * sizeof(T)); }

  [[nodiscard]] T* data() const { return static_cast<T*>(pointer_to(zone_.range().start)); }
  [[nodiscard]] std::span<T> first(std::size_t count) const { return {data(), count}; }
  T& operator[](std::size_t index) const { return data()[index]; }

 private:
  Zone zone_;
};

/// A table that is filled from the front.
template <class T>
class List {
 public:
  [[nodiscard]] bool reserve(std::size_t capacity) {
    items_ = make_table<T>(capacity + 1);
    size_ = 0;
    return !items_.empty();
  }

  /// Returns false when full.
  bool push(const T& item) {
    if (size_ == items_.size()) {
      return false;
    }
    items_[size_++] = item;
    return true;
  }

  T pop() { return items_[--size_]; }
  void clear() { size_ = 0; }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] T* begin() const { return items_.data(); }
  [[nodiscard]] T* end() const { return items_.data() + size_; }
  T& operator[](std::size_t index) const { return items_[index]; }

 private:
  std::span<T> items_;
  std::size_t size_ = 0;
};

}  // namespace heapvet::preload
