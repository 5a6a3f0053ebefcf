#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "tool/model/stack.hpp"
#include "tool/read/svdat/cursor.hpp"
#include "tool/read/svdat/packet.hpp"

namespace heapvet::read::svdat {

struct HeapPayload {
  model::Address address = 0;
  std::uint64_t size_bytes = 0;
  std::vector<model::Address> padded_callers{};
};

/// Knows which packets are ESP-IDF's heap events. A trace over a UART does not say, so until one
/// does, the first module's ids are taken for them wherever the payload fits.
class HeapModule {
 public:
  /// Takes the payload of a module description.
  void learn(std::string_view payload) {
    Cursor cursor{payload};
    cursor.number();
    const auto first_id = static_cast<std::uint32_t>(cursor.number());
    std::string_view name = cursor.text();
    name.remove_prefix(name.starts_with("M=") ? 2 : 0);
    if (name.starts_with("ESP32 SystemView Heap Tracing Module") &&
        first_id >= packet_id::first_of_modules) {
      allocation_id_ = first_id;
      standing_ = Standing::announced;
    } else if (first_id == allocation_id_) {
      standing_ = Standing::taken_by_another;
    }
  }

  [[nodiscard]] bool is_announced() const { return standing_ == Standing::announced; }
  /// A free has the next id.
  [[nodiscard]] std::uint32_t allocation_id() const { return allocation_id_; }

  [[nodiscard]] bool claims(std::uint32_t id) const {
    return id - allocation_id_ < 2 && standing_ != Standing::taken_by_another;
  }

  /// False if a claimed packet is no heap event. Reuses the memory of `into`.
  [[nodiscard]] bool decode(const Packet& packet, HeapPayload& into) const {
    Cursor cursor{packet.payload};
    // The library on a 64-bit host sends whole pointers, and always announces itself.
    const std::size_t word_bytes = is_announced() ? 10 : 5;
    into.address = cursor.number(word_bytes);
    into.size_bytes = packet.id == allocation_id_ ? cursor.number() : 0;
    into.padded_callers.clear();
    while (!cursor.rest().empty()) {
      into.padded_callers.push_back(cursor.number(word_bytes));
    }
    constexpr model::Address lowest_heap_address = 0x1000;
    const bool is_plausible = into.address == 0 || into.address >= lowest_heap_address;
    return cursor.is_good() && (is_announced() || is_plausible);
  }

 private:
  enum class Standing : std::uint8_t { assumed, announced, taken_by_another };

  std::uint32_t allocation_id_ = packet_id::first_of_modules;
  Standing standing_ = Standing::assumed;
};

}  // namespace heapvet::read::svdat
