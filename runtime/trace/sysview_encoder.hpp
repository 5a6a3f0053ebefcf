#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "runtime/base/word.hpp"

namespace heapvet {

/// Spells out SystemView packets, with ESP-IDF's heap module, a byte at a time to `Output::put`.
/// The packets of one encoder all happen at the same moment on the same core.
template <class Output>
class SysviewEncoder {
 public:
  static constexpr std::size_t max_word_bytes = (8 * sizeof(Address) + 6) / 7;
  /// Of `overflow` or `stop`.
  static constexpr std::size_t max_notice_bytes = 11;

  /// The most that an event takes, with a change of task or interrupt before it.
  static constexpr std::size_t max_event_bytes(std::size_t depth, std::size_t name_bytes) {
    return 48 + name_bytes + (2 + depth) * max_word_bytes;
  }

  /// `ticks` have passed since the packet before.
  SysviewEncoder(Output& output, std::uint32_t core, std::uint64_t ticks)
      : output_(output), core_bit_(core != 0 ? 0x40 : 0), ticks_(std::min(ticks, max_ticks)) {}

  /// All that a reader needs before the first event. Two cores share a stream as ESP-IDF's do.
  void begin_file(bool has_two_cores, std::uint32_t ticks_per_second) {
    bytes(";\n; Version     SEGGER SystemViewer V2.42\n; Author      heapvet\n");
    bytes(has_two_cores ? "; ESP_Extension\n;\n" : ";\n");
    for (int sync = 0; sync != 10; ++sync) {
      output_.put(0);
    }
    packet(Id::trace_start);
    // Task ids need no base or shift.
    packet(Id::init, 2 * size_of(ticks_per_second) + 2, ticks_per_second, ticks_per_second, 0U, 0U);
    packet(Id::module_count, 1U, 1U);
    packet(Id::module, 0U, static_cast<std::uint32_t>(Id::allocation),
           std::string_view{"M=ESP32 SystemView Heap Tracing Module"});
  }

  void stop() { packet(Id::trace_stop); }
  void overflow(std::uint32_t dropped) { packet(Id::overflow, dropped); }

  /// The name goes with every switch, so nothing has to remember which tasks the host knows.
  void enter_task(std::uint32_t task, std::string_view name) {
    packet(Id::task_info, task, 0U, name);
    packet(Id::task_run, task);
  }

  void enter_interrupt(std::uint32_t interrupt) {
    id(Id::description);
    std::uint32_t scale = 1;
    std::size_t digits = 1;
    for (; interrupt / scale >= 10; scale *= 10) {
      ++digits;
    }
    field(6 + 2 * digits);
    for (const std::string_view prefix : {std::string_view{"I#"}, std::string_view{"=IRQ"}}) {
      bytes(prefix);
      for (std::uint32_t place = scale; place != 0; place /= 10) {
        output_.put(static_cast<std::uint8_t>('0' + interrupt / place % 10));
      }
    }
    end_packet();
    packet(Id::interrupt_enter, interrupt);
  }
  void leave_interrupt() { packet(Id::interrupt_exit); }

  /// `words` are the address, the size unless it is a free, and the callers.
  void heap_event(bool is_free, std::span<const Address> words) {
    id(is_free ? Id::free : Id::allocation);
    std::size_t length = 0;
    for (const Address word : words) {
      length += size_of(word);
    }
    field(length);
    for (const Address word : words) {
      field(word);
    }
    end_packet();
  }

 private:
  /// From `init` on, a packet's first field is the length of the others.
  enum class Id : std::uint16_t {
    overflow = 1,
    interrupt_enter = 2,
    interrupt_exit = 3,
    task_run = 4,
    task_info = 9,
    trace_start = 10,
    trace_stop = 11,
    description = 14,
    module = 22,
    init = 24,
    module_count = 27,
    allocation = 512,
    free = 513,
  };

  /// What five bytes hold.
  static constexpr std::uint64_t max_ticks = (std::uint64_t{1} << 35U) - 1;

  static std::size_t size_of(Address value) {
    std::size_t size = 1;
    for (; value >= 0x80; value >>= 7U) {
      ++size;
    }
    return size;
  }

  void packet(Id kind, auto... fields) {
    id(kind);
    (field(fields), ...);
    end_packet();
  }

  /// The core is a bit of the last byte.
  void id(Id kind) {
    auto value = static_cast<std::uint32_t>(kind);
    if (value >= 0x80) {
      output_.put(static_cast<std::uint8_t>(value | 0x80U));
      value >>= 7U;
    }
    output_.put(static_cast<std::uint8_t>(value | core_bit_));
  }

  void end_packet() {
    field(ticks_);
    ticks_ = 0;
  }

  [[gnu::noinline]] void field(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7U) {
      output_.put(static_cast<std::uint8_t>(value | 0x80U));
    }
    output_.put(static_cast<std::uint8_t>(value));
  }

  /// Shorter than 128 bytes.
  void field(std::string_view text) {
    field(text.size());
    bytes(text);
  }

  [[gnu::noinline]] void bytes(std::string_view text) {
    for (const char letter : text) {
      output_.put(static_cast<std::uint8_t>(letter));
    }
  }

  Output& output_;
  std::uint32_t core_bit_;
  std::uint64_t ticks_;
};

}  // namespace heapvet
