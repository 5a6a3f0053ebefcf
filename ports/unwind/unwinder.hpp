// Walks a stack that has no frame pointers. docs/stacks.md gives the method and its limits.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <span>

#include "ports/unwind/frame_rule.hpp"
#include "runtime/api/options.hpp"

namespace heapvet::unwind {

/// What the system knows of its memory. Both are called without the lock, also from interrupts,
/// and with any address at all.
template <class B>
concept MemoryBounds = requires(Address at) {
  /// The end of the stack that `at` points into, or of the RAM around it: all from `at` up to there
  /// can be read. No more than `at` if it is in no such memory.
  { B::stack_end(at) } -> std::same_as<Address>;
  /// The stretch of readable code that holds `at`. If there is none, any that does not hold it.
  { B::code_around(at) } -> std::same_as<Range>;
};

/// The most frames that any aid stores.
inline constexpr std::size_t configured_depth = std::max(options::site_depth, options::trace_depth);

#if defined(CONFIG_HEAPVET_UNWIND_CACHE_SIZE)
inline constexpr std::size_t cache_size =
    std::bit_ceil<std::size_t>(CONFIG_HEAPVET_UNWIND_CACHE_SIZE);
#else
inline constexpr std::size_t cache_size = 128;
#endif

/// Set in a frame that is a guess. Return addresses are even once the Thumb bit is cleared.
inline constexpr Address guess_mark = FrameRule::guess;

[[gnu::always_inline]] inline void clear(Address* from, const Address* end) {
  for (; from != end; ++from) {
    store(address_of(from), 0);
  }
}

/// The stack part of a Platform that records one frame.
template <class Isa>
struct DirectCaller {
  struct Origin {
    Address return_address;
  };

  [[gnu::always_inline]] static Origin origin() {
    return {Isa::code_address(address_of(__builtin_return_address(0)))};
  }

  [[gnu::always_inline]] static Origin origin_on_entry() requires requires {
    Isa::return_register();
  }
  { return {Isa::return_register()}; }

  [[gnu::always_inline]] static void capture_stack(const Origin& origin,
                                                   std::span<Address> frames) {
    if (!frames.empty()) {
      frames[0] = origin.return_address;
      clear(frames.data() + 1, frames.data() + frames.size());
    }
  }
};

/// The stack part of a Platform that reads each caller's code once, and remembers its frame.
template <class Isa, class Bounds>
class Unwinder {
 public:
  /// The caller's registers.
  struct Origin {
    Address return_address;
    Address stack_pointer;
    Address frame_pointer;
  };

  [[gnu::always_inline]] static Origin origin() {
    const Address frame_pointer = Isa::callers_frame_pointer();
    return {Isa::code_address(address_of(__builtin_return_address(0))),
            address_of(__builtin_dwarf_cfa()), frame_pointer};
  }

  /// Takes no lock, and reads only within the bounds.
  [[gnu::always_inline]] static void capture_stack(const Origin& origin,
                                                   std::span<Address> frames) {
    static_assert(MemoryBounds<Bounds>);
    if (!frames.empty()) {
      frames[0] = origin.return_address;
    }
    if (frames.size() > 1) {
      Address* const end = frames.data() + frames.size();
      walk<false>(origin, frames.data() + 1, end);
    }
  }

  /// Call it when code has been replaced, as by loading an overlay.
  static void forget_code() {
    for (Entry& entry : cache) {
      write(entry, 0, 0);
    }
  }

 private:
  /// The key is mixed with the rule, so that an entry that is half written matches nothing.
  struct Entry {
    Word key;
    Word rule;
  };

  static void write(Entry& entry, Word key, Word rule) {
    store(address_of(&entry.key), key);
    store(address_of(&entry.rule), rule);
  }

  /// An address may be in either of two entries, so that two that collide do not evict each other.
  [[gnu::always_inline]] static Entry* pair_of(Address at) {
    return &cache[((at >> 1) ^ (at >> 7)) & (cache_size - 2)];
  }

  [[gnu::always_inline]] static bool recall(Address at, FrameRule& rule) {
    const auto holds = [&](const Entry& entry) __attribute__((always_inline)) {
      rule.bits = load(address_of(&entry.rule));
      return (load(address_of(&entry.key)) ^ rule.bits) == at;
    };
    const Entry* pair = pair_of(at);
    return holds(pair[0]) || holds(pair[1]);
  }

  [[gnu::noinline]] static FrameRule rule_at(Address at) {
    FrameRule rule;
    if (recall(at, rule)) {
      return rule;
    }
    // What is out of bounds now may be readable later, as when a flash cache is off.
    const Range code = Bounds::code_around(at - 1);
    if (!code.contains(at - 1)) {
      return {};
    }
    rule = RuleFinder<Isa>{code}.rule_at(at);
    Entry* pair = pair_of(at);
    write(pair[1], load(address_of(&pair[0].key)), load(address_of(&pair[0].rule)));
    write(pair[0], at ^ rule.bits, rule.bits);
    return rule;
  }

  /// A place on the stack. The stack pointer is aligned, and no higher than the end.
  struct Cursor {
    Address stack_pointer;
    Address frame_pointer;
    Address stack_end;
    Address mark = 0;
    bool knows_frame_pointer = Isa::is_frame_pointer_exact;

    /// Moves up a frame, and returns its return address. 0 if that is not on the stack.
    [[gnu::always_inline]] Address leave(FrameRule rule) {
      if (rule.has(FrameRule::from_frame_pointer) && !skip_to_frame_pointer(rule)) [[unlikely]] {
        return 0;
      }
      if (rule.return_slot() == 0 || rule.frame_bytes() > stack_end - stack_pointer) {
        return 0;
      }
      stack_pointer += rule.frame_bytes();
      mark |= rule.bits & FrameRule::guess;
      if (rule.frame_pointer_slot() != 0) {
        frame_pointer = load(stack_pointer - rule.frame_pointer_slot());
        knows_frame_pointer = true;
      }
      return Isa::code_address(load(stack_pointer - rule.return_slot()));
    }

    /// False if the frame's slots would then lie below the stack.
    [[gnu::always_inline]] bool skip_to_frame_pointer(FrameRule rule) {
      const Address bottom = stack_pointer;
      const bool is_usable =
          frame_pointer >= bottom && frame_pointer <= stack_end && frame_pointer % word_bytes == 0;
      // Without alloca or arguments on the stack, Thumb's two pointers are equal.
      if (!is_usable || (!knows_frame_pointer && frame_pointer != bottom)) {
        mark = guess_mark;
      }
      stack_pointer = is_usable ? frame_pointer : bottom;
      return stack_pointer - bottom + rule.frame_bytes() >=
             std::max(rule.return_slot(), rule.frame_pointer_slot());
    }
  };

  /// The form that does not learn calls nothing, and so saves no registers. At the first address
  /// that is new to it, it starts again as the other.
  template <bool Learns>
  [[gnu::noinline]] static void walk(const Origin& origin, Address* first, const Address* end) {
    Cursor cursor{origin.stack_pointer, origin.frame_pointer,
                  Bounds::stack_end(origin.stack_pointer)};
    Address* frame = first - 1;
    Address at = origin.return_address;
    const bool is_on_stack =
        cursor.stack_pointer < cursor.stack_end && cursor.stack_pointer % word_bytes == 0;
    while (is_on_stack && at != 0) {
      FrameRule rule;
      if constexpr (Learns) {
        rule = rule_at(at);
      } else if (!recall(at, rule)) [[unlikely]] {
        return walk<true>(origin, first, end);
      }
      if (!rule.has(FrameRule::after_call)) {
        break;
      }
      *frame++ = at | cursor.mark;
      if (frame == end) {
        return;
      }
      at = cursor.leave(rule);
    }
    clear(std::max(frame, first), end);
  }

  static inline constinit std::array<Entry, cache_size> cache{};
};

}  // namespace heapvet::unwind
