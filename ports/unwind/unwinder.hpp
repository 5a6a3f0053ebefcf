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
inline constexpr Address guess_mark = 1;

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
      clear(walk(origin, frames.data() + 1, end), end);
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

  [[gnu::always_inline]] static Word rule_at(Address at) {
    const Entry* pair = pair_of(at);
    Word rule = load(address_of(&pair[0].rule));
    if ((load(address_of(&pair[0].key)) ^ rule) != at) [[unlikely]] {
      rule = load(address_of(&pair[1].rule));
      if ((load(address_of(&pair[1].key)) ^ rule) != at) {
        rule = learn(at);
      }
    }
    return rule;
  }

  [[gnu::noinline, gnu::cold]] static Word learn(Address at) {
    const Range code = Bounds::code_around(at - 1);
    const Word rule = std::bit_cast<Word>(RuleFinder<Isa>{code}.rule_at(at));
    if (rule != 0) {
      Entry* pair = pair_of(at);
      write(pair[1], load(address_of(&pair[0].key)), load(address_of(&pair[0].rule)));
      write(pair[0], at ^ rule, rule);
    }
    return rule;
  }

  /// Returns the first frame that it did not write.
  [[gnu::noinline]] static Address* walk(const Origin& origin, Address* frame, const Address* end) {
    Address stack_pointer = origin.stack_pointer;
    Address frame_pointer = origin.frame_pointer;
    const Address stack_end = Bounds::stack_end(stack_pointer);
    bool knows_frame_pointer = Isa::is_frame_pointer_exact;
    Address mark = 0;
    auto rule = std::bit_cast<FrameRule>(rule_at(origin.return_address));
    while (rule.return_slot != 0) {
      Address base = stack_pointer;
      if (rule.is_from_frame_pointer != 0) [[unlikely]] {
        // Without alloca or arguments on the stack, Thumb's two pointers are equal.
        if (!knows_frame_pointer && frame_pointer != stack_pointer) {
          mark = guess_mark;
        }
        if (frame_pointer >= stack_pointer && frame_pointer <= stack_end) {
          base = frame_pointer;
        } else {
          mark = guess_mark;
        }
      }
      const Address top = base + rule.frame_words * word_bytes;
      const Address slot = top - rule.return_slot * word_bytes;
      if (top > stack_end || slot < stack_pointer || slot >= top || top % word_bytes != 0) {
        break;
      }
      const Address saved = top - rule.frame_pointer_slot * word_bytes;
      if (saved != top && saved >= stack_pointer) {
        frame_pointer = load(saved);
        knows_frame_pointer = true;
      }
      stack_pointer = top;
      mark |= rule.is_guess;
      const Address caller = Isa::code_address(load(slot));
      rule = std::bit_cast<FrameRule>(rule_at(caller));
      if (rule.follows_call == 0) {
        break;
      }
      *frame++ = caller | mark;
      if (frame == end) {
        break;
      }
    }
    return frame;
  }

  static inline constinit std::array<Entry, cache_size> cache{};
};

}  // namespace heapvet::unwind
