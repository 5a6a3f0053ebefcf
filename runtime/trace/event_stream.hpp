#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "runtime/trace/rtt_ring.hpp"
#include "runtime/trace/sysview_encoder.hpp"

namespace heapvet {

/// When and on which core something happens.
struct Moment {
  std::uint64_t ticks = 0;
  std::uint32_t core = 0;
};

/// Who is using the heap.
template <std::size_t NameBytes>
struct TraceContext {
  enum class Kind : std::uint8_t { unknown, task, interrupt };

  Kind kind = Kind::unknown;
  std::uint32_t id = 0;
  /// A new task may have an old one's id, so the name is part of who it is.
  std::uint32_t name_bytes = 0;
  std::array<char, NameBytes> name{};

  bool operator==(const TraceContext&) const = default;
};

/// Turns heap events into a SystemView stream in a ring. An event goes in whole, or is dropped and
/// counted. It starts as zeros, never waits, and takes bounded time. The caller locks.
template <std::size_t Cores, std::size_t NameBytes>
class EventStream {
 public:
  using Context = TraceContext<NameBytes>;
  using Encoder = SysviewEncoder<RttRing::Draft>;

  /// Discards what the ring holds, and starts a file.
  void begin(RttRing& ring, Moment now, std::uint32_t ticks_per_second) {
    *this = {};
    ring.consume(ring.used_bytes());
    last_ticks_ = now.ticks;
    add(ring, now, event_spare, [&](Encoder& out) { out.begin_file(Cores > 1, ticks_per_second); });
  }

  void add_event(RttRing& ring, Moment now, const Context& context, bool is_free,
                 std::span<const Address> words) {
    Context& last = contexts_[now.core];
    const bool fits = add(ring, now, event_spare, [&](Encoder& out) {
      if (untold_drops_ != 0) {
        out.overflow(untold_drops_);
      }
      if (context != last) {
        switch_context(out, last, context);
      }
      out.heap_event(is_free, words);
    });
    if (fits) {
      last = context;
      untold_drops_ = 0;
      is_dropping_ = false;
      return;
    }
    ++dropped_;
    untold_drops_ += untold_drops_ != UINT32_MAX ? 1 : 0;
    // The first drop is told at once, so that a trace that is never stopped still admits it.
    if (!is_dropping_) {
      is_dropping_ = true;
      tell_drops(ring, now, 0);
    }
  }

  /// Puts the count of drops up to date, if there is room.
  void settle(RttRing& ring, Moment now) { tell_drops(ring, now, Encoder::max_notice_bytes); }

  void add_stop(RttRing& ring, Moment now) {
    settle(ring, now);
    add(ring, now, Encoder::max_notice_bytes, [](Encoder& out) { out.stop(); });
  }

  [[nodiscard]] std::size_t dropped() const { return dropped_; }
  [[nodiscard]] bool has_untold_drops() const { return untold_drops_ != 0; }

 private:
  static_assert((Cores == 1 || Cores == 2) && NameBytes < 128);

  /// Events leave room for the first drop, the count of the rest and a stop, and one to spare: only
  /// a first drop may use the last place.
  static constexpr std::size_t event_spare = 4 * Encoder::max_notice_bytes;

  bool add(RttRing& ring, Moment now, std::size_t spare_bytes, const auto& encode) {
    const std::uint64_t ticks = std::max(now.ticks, last_ticks_);
    RttRing::Draft draft{ring, spare_bytes};
    Encoder encoder{draft, now.core, ticks - last_ticks_};
    encode(encoder);
    if (!draft.commit()) {
      return false;
    }
    last_ticks_ = ticks;
    return true;
  }

  void tell_drops(RttRing& ring, Moment now, std::size_t spare_bytes) {
    if (untold_drops_ != 0 &&
        add(ring, now, spare_bytes, [&](Encoder& out) { out.overflow(untold_drops_); })) {
      untold_drops_ = 0;
    }
  }

  static void switch_context(Encoder& out, const Context& from, const Context& to) {
    if (from.kind == Context::Kind::interrupt) {
      out.leave_interrupt();
    }
    if (to.kind == Context::Kind::interrupt) {
      out.enter_interrupt(to.id);
    } else {
      out.enter_task(to.id, {to.name.data(), to.name_bytes});
    }
  }

  /// As the host last heard.
  std::array<Context, Cores> contexts_{};
  std::uint64_t last_ticks_ = 0;
  std::size_t dropped_ = 0;
  std::uint32_t untold_drops_ = 0;
  bool is_dropping_ = false;
};

}  // namespace heapvet
