// A SystemView trace packet by packet, as `heapvet sysview` shows it.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "tool/model/device_events.hpp"

namespace heapvet::model::sysview {

/// A task or an interrupt. It lasts as long as the reader, which may yet learn a better name.
struct Context {
  ContextId id{};
  std::string name{};
  bool is_interrupt = false;
};

enum class EventKind : std::uint8_t { system, log, rtos_call, allocation, free, other_module };

/// One packet. Its views are valid until the next is read.
struct Event {
  EventKind kind = EventKind::system;
  std::uint32_t id = 0;
  std::uint8_t core = 0;
  /// Since the latest start of the trace.
  double seconds = 0;
  const Context* context = nullptr;
  std::string_view payload{};
  /// The packet's length field. The oldest kinds of packet have none, and give 0.
  std::uint32_t declared_bytes = 0;

  /// These three are for heap events. The callers keep their padding of zeros.
  Address address = 0;
  std::uint64_t size_bytes = 0;
  std::span<const Address> padded_callers{};

  [[nodiscard]] bool is_heap() const {
    return kind == EventKind::allocation || kind == EventKind::free;
  }

  [[nodiscard]] Callers callers() const {
    std::size_t count = 0;
    while (count < padded_callers.size() && padded_callers[count] != 0) {
      ++count;
    }
    return padded_callers.first(count);
  }
};

struct Field {
  std::string_view name{};
  std::variant<std::uint64_t, std::string_view> value{};
};

/// An event's payload by name. A heap event's callers are not among the fields.
struct Description {
  std::string_view name{};
  std::vector<Field> fields{};
};

/// An allocation or a free, kept beyond its packet.
struct HeapCall {
  bool is_free = false;
  Address address = 0;
  std::uint64_t size_bytes = 0;
  std::vector<Address> callers{};
  const Context* context = nullptr;
  std::uint8_t core = 0;
  double seconds = 0;
};

struct Leak {
  const HeapCall* allocation = nullptr;
  /// Frees that matched no block and point into this one, or just past it. Oldest first.
  std::vector<const HeapCall*> wrong_frees{};
};

/// The kinds of event that the user asked for.
struct Selection {
  bool heap = true;
  bool log = true;
  bool functions = true;
};

struct EventCounts {
  std::uint64_t all = 0;
  std::uint64_t log = 0;
  std::uint64_t heap = 0;
};

/// The ids of events, by name.
using EventIds = std::map<std::string, std::uint32_t>;

}  // namespace heapvet::model::sysview
