#pragma once

#include <array>
#include <cstddef>

#include "runtime/api/platform.hpp"

namespace heapvet::host {

/// Memory for the dynamic loader and the shared libraries' constructors. They ask for little and
/// keep it, so it is never used twice, and is always zeroed. Untouched pages cost nothing.
class HostBlocks {
 public:
  /// Null when it is used up.
  [[nodiscard]] void* allocate(const Request& request) {
    const Locked locked;
    const Address start = align_up(range().start + used_ + word_bytes, request.alignment);
    if (!range().contains(start) || request.size > range().end - start) {
      return nullptr;
    }
    store(start - word_bytes, request.size);
    used_ = start + request.size - range().start;
    return pointer_to(start);
  }

  [[nodiscard]] bool holds(const void* pointer) const {
    return range().contains(address_of(pointer));
  }

  [[nodiscard]] static std::size_t size_of(const void* pointer) {
    return load(address_of(pointer) - word_bytes);
  }

 private:
  [[nodiscard]] Range range() const {
    return {address_of(memory_.data()), address_of(memory_.data()) + memory_.size()};
  }

  std::size_t used_ = 0;
  std::array<std::byte, std::size_t{8} << 20> memory_{};
};

}  // namespace heapvet::host
