// Writing and verifying repeated patterns, in whole aligned words even where a range is not
// aligned.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "runtime/base/word.hpp"

namespace heapvet {

inline constexpr std::uint32_t head_canary = 0xABBA1234;
inline constexpr std::uint32_t tail_canary = 0xBAAD5678;

constexpr Word repeated(std::uint32_t value) {
  return static_cast<Word>(value * std::uint64_t{0x1'0000'0001});
}

inline constexpr Word head_pattern = repeated(head_canary);
inline constexpr Word new_pattern = repeated(0xCECECECE);
inline constexpr Word freed_pattern = repeated(0xFEFEFEFE);

/// What each aligned word holds when the tail canary repeats from `start` on.
[[gnu::always_inline]] constexpr Word tail_pattern(Address start) {
  return std::rotl(repeated(tail_canary), static_cast<int>(8 * (start % 4)));
}

/// The bits of the word around `at` that lie at or above it.
[[gnu::always_inline]] constexpr Word bits_from(Address at) {
  return ~Word{0} << (8 * (at % word_bytes));
}

/// Sets the bits of `mask` in the word at `at` to those of `pattern`.
[[gnu::always_inline]] inline void blend(Address at, Word mask, Word pattern) {
  store(at, (load(at) & ~mask) | (pattern & mask));
}

/// Both ends of `range` are aligned.
template <bool WordsOnly>
void fill_words(Range range, Word pattern) {
  Address at = range.start;
  if constexpr (WordsOnly) {
    for (const Address end = at + align_down(range.size(), 4 * word_bytes); at != end;
         at += 4 * word_bytes) {
      store(at, pattern);
      store(at + word_bytes, pattern);
      store(at + 2 * word_bytes, pattern);
      store(at + 3 * word_bytes, pattern);
    }
  }
  for (; at != range.end; at += word_bytes) {
    if constexpr (WordsOnly) {
      store(at, pattern);
    } else {
      *reinterpret_cast<RawWord*>(at) = pattern;
    }
  }
}

/// Leaves the bytes outside `range` as they are.
template <bool WordsOnly>
void fill_bytes(Range range, Word pattern) {
  const Address first = align_down(range.start, word_bytes);
  const Address last = align_down(range.end, word_bytes);
  if (first == last) {
    if (range.start != range.end) {
      blend(first, bits_from(range.start) & ~bits_from(range.end), pattern);
    }
    return;
  }
  if (first != range.start) {
    blend(first, bits_from(range.start), pattern);
  }
  fill_words<WordsOnly>({align_up(range.start, word_bytes), last}, pattern);
  if (last != range.end) {
    blend(last, ~bits_from(range.end), pattern);
  }
}

/// Both ends of `range` are aligned. One that ends before it starts holds any pattern.
template <bool WordsOnly>
[[nodiscard]] bool holds_pattern(Range range, Word pattern) {
  Address at = range.start;
  if constexpr (WordsOnly) {
    for (; at + 4 * word_bytes <= range.end; at += 4 * word_bytes) {
      if (load(at) != pattern || load(at + word_bytes) != pattern ||
          load(at + 2 * word_bytes) != pattern || load(at + 3 * word_bytes) != pattern) {
        return false;
      }
    }
  }
  Word changed = 0;
  for (; at < range.end; at += word_bytes) {
    changed |= (WordsOnly ? load(at) : *reinterpret_cast<const RawWord*>(at)) ^ pattern;
  }
  return changed == 0;
}

/// Turns words that hold `old_pattern` into `pattern`, up to the first that holds anything else.
/// Returns the address at which it stopped. Both ends of `range` are aligned.
[[gnu::always_inline]] inline Address replace_pattern(Range range, Word old_pattern, Word pattern) {
  constexpr std::size_t stride = 4 * word_bytes;
  Address at = range.start;
  for (const Address end = at + align_down(range.size(), stride); at != end; at += stride) {
    if (load(at) != old_pattern || load(at + word_bytes) != old_pattern ||
        load(at + 2 * word_bytes) != old_pattern || load(at + 3 * word_bytes) != old_pattern)
        [[unlikely]] {
      return at;
    }
    store(at, pattern);
    store(at + word_bytes, pattern);
    store(at + 2 * word_bytes, pattern);
    store(at + 3 * word_bytes, pattern);
  }
  for (; at != range.end && load(at) == old_pattern; at += word_bytes) {
    store(at, pattern);
  }
  return at;
}

/// Copies whole words; both addresses and `bytes` are aligned.
inline void copy_words(Address to, Address from, std::size_t bytes) {
  for (std::size_t offset = 0; offset != bytes; offset += word_bytes) {
    store(to + offset, load(from + offset));
  }
}

inline bool byte_differs(Address at, Word pattern) {
  return load_byte(at) != static_cast<std::uint8_t>(pattern >> (8 * (at % word_bytes)));
}

/// From the first byte of `range` that differs from the pattern to the last; empty if none does.
[[gnu::cold]] inline Range changed_bytes(Range range, Word pattern) {
  while (range.start < range.end && !byte_differs(range.start, pattern)) {
    const bool skips_word =
        range.start % word_bytes == 0 && range.size() >= word_bytes && load(range.start) == pattern;
    range.start += skips_word ? word_bytes : 1;
  }
  while (range.start < range.end && !byte_differs(range.end - 1, pattern)) {
    const bool skips_word = range.end % word_bytes == 0 && range.size() >= word_bytes &&
                            load(range.end - word_bytes) == pattern;
    range.end -= skips_word ? word_bytes : 1;
  }
  return range;
}

}  // namespace heapvet
