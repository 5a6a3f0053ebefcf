// Writing and verifying repeated patterns, in whole aligned words even where a range is not
// aligned.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>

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

namespace detail {

/// Indexed in bytes by the number of bits to rotate, which is also the shift that a check needs.
inline constexpr auto tail_rotations = [] {
  std::array<std::uint64_t, 4> rotations{};
  for (std::size_t skew = 0; skew != rotations.size(); ++skew) {
    rotations[skew] = std::rotl(repeated(tail_canary), static_cast<int>(8 * skew));
  }
  return rotations;
}();

}  // namespace detail

/// What each aligned word holds when the tail canary repeats from `start` on. RV32 takes longer to
/// rotate a word than to look it up.
[[gnu::always_inline]] constexpr Word tail_pattern(Address start) {
  return static_cast<Word>(detail::tail_rotations[start % 4]);
}

/// The bits of the word around `at` that lie at or above it.
[[gnu::always_inline]] constexpr Word bits_from(Address at) {
  return ~Word{0} << (8 * (at % word_bytes));
}

/// Sets the bits of `mask` in the word at `at` to those of `pattern`.
[[gnu::always_inline]] inline void blend(Address at, Word mask, Word pattern) {
  store(at, (load(at) & ~mask) | (pattern & mask));
}

/// Only for memory that allows any access.
using UnalignedWord [[gnu::may_alias, gnu::aligned(1)]] = Word;

[[gnu::always_inline]] inline UnalignedWord& unaligned_word(Address at) {
  return *reinterpret_cast<UnalignedWord*>(at);
}

[[gnu::always_inline]] inline volatile std::uint8_t& byte_at(Address at) {
  return *reinterpret_cast<volatile std::uint8_t*>(at);
}

/// Calls `visit(at, words)` for each whole group of that many words, while it returns true. Returns
/// where it stopped.
template <std::size_t Count, class Visit>
[[gnu::always_inline]] inline Address visit_groups(Range range, Visit&& visit) {
  constexpr std::size_t stride = Count * word_bytes;
  Address at = range.start;
  // With the test at the bottom, a round takes one jump.
  if (const Address end = Count == 1 ? range.end : at + align_down(range.size(), stride);
      at != end) {
    do {
      if (!visit(at, std::make_index_sequence<Count>{})) [[unlikely]] {
        break;
      }
      at += stride;
    } while (at != end);
  }
  return at;
}

/// The same for all of `range`, whose ends are aligned, in groups that get smaller.
template <class Visit>
[[gnu::always_inline]] inline Address visit_words(Range range, Visit&& visit) {
  range.start = visit_groups<8>(range, visit);
  range.start = visit_groups<4>(range, visit);
  return visit_groups<1>(range, visit);
}

template <std::size_t... Index>
[[gnu::always_inline]] inline bool store_all(Address at, std::index_sequence<Index...> /*words*/,
                                             Word pattern) {
  (store(at + Index * word_bytes, pattern), ...);
  return true;
}

template <std::size_t... Index>
[[gnu::always_inline]] inline bool all_hold(Address at, std::index_sequence<Index...> /*words*/,
                                            Word pattern) {
  return ((load(at + Index * word_bytes) == pattern) && ...);
}

/// A 64-bit host covers a range with two of these at a time, the last overlapping those before. As
/// a member, the vector keeps its low alignment wherever the type is deduced.
struct [[gnu::packed, gnu::may_alias]] WordPair {
  using Vector [[gnu::vector_size(2 * word_bytes)]] = Word;
  Vector words;
};
inline constexpr std::size_t wide_bytes = 2 * sizeof(WordPair);

/// Both ends of `range` are aligned.
template <bool WordsOnly>
[[gnu::always_inline]] inline void fill_words_inline(Range range, Word pattern) {
  if constexpr (WordsOnly) {
    pattern = opaque(pattern);
    visit_words(
        range, [&](Address at, auto words)
                   __attribute__((always_inline)) { return store_all(at, words, pattern); });
  } else if (word_bytes == 8 && range.size() >= wide_bytes) {
    const auto fill = [pattern](Address at) {
      auto* pairs = reinterpret_cast<WordPair*>(at);
      pairs[0].words = pairs[1].words = WordPair::Vector{pattern, pattern};
    };
    for (Address at = range.start; at < range.end - wide_bytes; at += wide_bytes) {
      fill(at);
    }
    fill(range.end - wide_bytes);
  } else {
    for (Address at = range.start; at != range.end; at += word_bytes) {
      *reinterpret_cast<RawWord*>(at) = pattern;
    }
  }
}

/// The same, in one copy for all callers.
template <bool WordsOnly>
[[gnu::noinline]] void fill_words(Range range, Word pattern) {
  fill_words_inline<WordsOnly>(range, pattern);
}

/// Leaves the bytes outside `range` as they are. Unless `WordsOnly`, it does not touch them.
template <bool WordsOnly>
void fill_bytes(Range range, Word pattern) {
  const Address first = align_down(range.start, word_bytes);
  const Address last = align_down(range.end, word_bytes);
  if constexpr (!WordsOnly) {
    const auto from = [&](Address at) {
      return std::rotr(pattern, static_cast<int>(8 * (at % word_bytes)));
    };
    if (range.size() < word_bytes) {
      for (Address at = range.start; at != range.end; ++at) {
        byte_at(at) = static_cast<std::uint8_t>(from(at));
      }
    } else {
      unaligned_word(range.start) = from(range.start);
      unaligned_word(range.end - word_bytes) = from(range.end);
      fill_words<false>({align_up(range.start, word_bytes), last}, pattern);
    }
    return;
  }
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
  if constexpr (WordsOnly) {
    pattern = opaque(pattern);
    return range.end < range.start ||
           visit_words(
               range, [&](Address at, auto words) __attribute__((always_inline)) {
                 return all_hold(at, words, pattern);
               }) == range.end;
  } else if (word_bytes == 8 && range.start + wide_bytes <= range.end) {
    // The lambda returns no vector, as i386 has no settled way to.
    WordPair::Vector changed{};
    const auto compare = [&changed, pattern](Address at) {
      const auto* pairs = reinterpret_cast<const WordPair*>(at);
      changed |= (pairs[0].words ^ pattern) | (pairs[1].words ^ pattern);
    };
    compare(range.end - wide_bytes);
    for (Address at = range.start; at < range.end - wide_bytes; at += wide_bytes) {
      compare(at);
    }
    return (changed[0] | changed[1]) == 0;
  } else {
    Word changed = 0;
    for (Address at = range.start; at < range.end; at += word_bytes) {
      changed |= *reinterpret_cast<const RawWord*>(at) ^ pattern;
    }
    return changed == 0;
  }
}

/// Turns words that hold `old_pattern` into `pattern`, up to the first that holds anything else.
/// Returns the address at which it stopped. Both ends of `range` are aligned.
[[gnu::always_inline]] inline Address replace_pattern(Range range, Word old_pattern, Word pattern) {
  old_pattern = opaque(old_pattern);
  return visit_words(
      range, [&](Address at, auto words) __attribute__((always_inline)) {
        return all_hold(at, words, old_pattern) && store_all(at, words, pattern);
      });
}

/// Copies in whole words, and leaves the rest of the last one as it is: it may be a canary. Both
/// addresses are aligned.
template <bool WordsOnly>
void copy_words(Address to, Address from, std::size_t bytes) {
  const Address whole_end = from + align_down(bytes, word_bytes);
  visit_words(
      {from, whole_end}, [&]<std::size_t... Index>(Address at, std::index_sequence<Index...>)
                             __attribute__((always_inline)) {
                               (store(to + Index * word_bytes, load(at + Index * word_bytes)), ...);
                               to += sizeof...(Index) * word_bytes;
                               return true;
                             });
  if constexpr (!WordsOnly) {
    for (std::size_t i = 0; i != bytes % word_bytes; ++i) {
      byte_at(to + i) = byte_at(whole_end + i);
    }
  } else if (bytes % word_bytes != 0) {
    blend(to, ~bits_from(bytes), load(whole_end));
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
