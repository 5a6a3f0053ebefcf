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

  [[gnu::always_inline]] void write() const {
    for (Address at = head_start; at != data.start; at += word_bytes) {
      store(at, head_pattern);
    }
    write_tail();
  }

  [[gnu::always_inline]] void write_tail() const {
    const Word pattern = tail_pattern(data.end);
    Address at = align_down(data.end, word_bytes);
    blend(at, bits_from(data.end), pattern);
    for (at += word_bytes; at != tail_end; at += word_bytes) {
      store(at, pattern);
    }
  }

  [[nodiscard, gnu::always_inline]] bool are_intact() const {
    const Word pattern = tail_pattern(data.end);
    Address at = align_down(data.end, word_bytes);
    Word changed = (load(at) ^ pattern) & bits_from(data.end);
    for (at += word_bytes; at != tail_end; at += word_bytes) {
      changed |= load(at) ^ pattern;
    }
    for (at = head_start; at != data.start; at += word_bytes) {
      changed |= load(at) ^ head_pattern;
    }
    return changed == 0;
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
      fill_words<true>({head_start, data.start}, head_pattern);
    } else {
      write_tail();
    }
  }
};

}  // namespace heapvet
