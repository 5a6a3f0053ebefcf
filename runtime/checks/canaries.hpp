#pragma once

#include <optional>

#include "runtime/base/word.hpp"
#include "runtime/checks/fault.hpp"
#include "runtime/checks/pattern.hpp"

namespace heapvet {

/// The guard bytes on both sides of a block's data. The tail starts right after the last byte
/// requested and repeats to the block's end, so there is no unwatched padding.
struct Canaries {
  /// Aligned.
  Address head_start = 0;
  /// The start is aligned.
  Range data;
  /// Aligned, and at least a word past the data.
  Address tail_end = 0;

  /// Unless `KeepsData`, up to a word of the data is overwritten too.
  template <bool KeepsData = true>
  [[gnu::always_inline]] void write() const {
    write_head();
    write_tail<KeepsData>();
  }

  [[gnu::always_inline]] void write_head() const {
    for (Address at = head_start; at != data.start; at += word_bytes) {
      store(at, head_pattern);
    }
  }

  template <bool KeepsData = true>
  [[gnu::always_inline]] void write_tail() const {
    const Word pattern = tail_pattern(data.end);
    Address at = align_down(data.end, word_bytes);
    if constexpr (KeepsData) {
      blend(at, bits_from(data.end), pattern);
      at += word_bytes;
    }
    for (bool is_first = !KeepsData; is_first || at != tail_end;
         at += word_bytes, is_first = false) {
      store(at, pattern);
    }
  }

  /// Unless `WordsOnly`, it reads none of the data, which its owner may be writing.
  template <bool WordsOnly = true>
  [[nodiscard, gnu::always_inline]] bool are_intact() const {
    const Word pattern = tail_pattern(data.end);
    Address at = align_down(data.end, word_bytes);
    if (WordsOnly ? (load(at) ^ pattern) >> (8 * (data.end % word_bytes)) != 0
                  : unaligned_word(data.end) != repeated(tail_canary)) [[unlikely]] {
      return false;
    }
    for (at += word_bytes; at != tail_end; at += word_bytes) {
      if (load(at) != pattern) [[unlikely]] {
        return false;
      }
    }
    for (at = head_start; at != data.start; at += word_bytes) {
      if (load(at) != head_pattern) [[unlikely]] {
        return false;
      }
    }
    return true;
  }

  [[nodiscard]] Range changed_head() const {
    return changed_bytes({head_start, data.start}, head_pattern);
  }

  [[nodiscard]] Range changed_tail() const {
    return changed_bytes({data.end, tail_end}, tail_pattern(data.end));
  }

  /// The lower of the two sides' faults, if any.
  [[nodiscard, gnu::cold]] std::optional<Fault> check(const BlockFacts& block) const {
    if (const Range head = changed_head(); head.size() != 0) {
      return damage_fault(FaultKind::underflow, head, block);
    }
    if (const Range tail = changed_tail(); tail.size() != 0) {
      return damage_fault(FaultKind::overflow, tail, block);
    }
    return std::nullopt;
  }

  /// Restores the side that `check` found fault with, so that it is reported once.
  [[gnu::cold]] void mend(const Fault& fault) const {
    if (fault.kind == FaultKind::underflow) {
      write_head();
    } else {
      write_tail();
    }
  }
};

}  // namespace heapvet
