#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "ports/posix/preload/stacks/unwinder.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "runtime/base/actor.hpp"

namespace heapvet::preload {

/// Knows a stack again without unwinding it.
///
/// Unwinding is a chain of loads, each of which waits for the one before. A Trail lists the words
/// that it depended on, so they can be compared side by side. They are compared in the order read,
/// up to the first that differs: nothing is read that unwinding would not have read, and a trail
/// that matches gives the very stack that unwinding would. The table of hints only chooses which
/// trails to try.
class StackMemo {
 public:
  using Hint = std::atomic<std::uint32_t>;

  struct Recall {
    /// `other` if the stack is not known.
    SiteId site = SiteId::other;
    /// Where to note it then.
    Hint* hint = nullptr;
  };

  /// Takes no lock.
  [[nodiscard, gnu::always_inline]] Recall recall(const Origin& origin) {
    constexpr int most_tries = 6;
    // Few stacks share both their first frame and their depth in bytes.
    Word key = origin.frame + (origin.stack_pointer << 16);
    for (int tries = 1;; ++tries) {
      key *= 0x9E3779B97F4A7C15;
      Hint& hint = hints_[key >> (word_bits - hint_bits)];
      const std::uint32_t at = hint.load(std::memory_order_acquire);
      if (!is_current(at) || header_at(at).frame != origin.frame) [[unlikely]] {
        return {SiteId::other, &hint};
      }
      const Header& header = header_at(at);
      Word found = origin.frame_pointer;
      const std::span<const Word> words{&words_[at + header_words], header.length};
      if (!header.has_frame_pointers
              ? Trail::matches<false>(words, origin.stack_pointer, found)
              : (header.frame_pointer_offset == 0 ||
                 found - origin.stack_pointer == header.frame_pointer_offset - Word{1}) &&
                    Trail::matches<true>(words, origin.stack_pointer, found)) [[likely]] {
        return {header.site, &hint};
      }
      if (tries == most_tries) {
        return {SiteId::other, &hint};
      }
      // The word that differed tells this stack from the one that was tried.
      key = std::rotl(key, 32) ^ found;
    }
  }

  /// Whether `at`, which `add` has returned, may be given to a hint.
  [[nodiscard]] bool is_current(std::uint32_t at) const {
    return at > forgotten_.load(std::memory_order_relaxed);
  }

  /// The rest need the lock.
  ///
  /// Stores the trail, which `is_whole`. Returns where, or 0 if there is no room.
  std::uint32_t add(const Origin& origin, const Trail& trail, SiteId site);

  [[nodiscard]] bool is_full() const { return is_full_.load(std::memory_order_relaxed); }

  /// Call when code has been unloaded, or sites have got new ids.
  void forget() { forgotten_.store(used_, std::memory_order_relaxed); }

 private:
  /// The trail's words follow it.
  struct [[gnu::may_alias]] Header {
    Address frame;
    SiteId site;
    std::uint8_t length;
    bool has_frame_pointers;
    std::uint16_t frame_pointer_offset;
  };

  static constexpr std::size_t header_words = sizeof(Header) / word_bytes;
  static constexpr unsigned hint_bits = 16;

  [[nodiscard]] Header& header_at(std::uint32_t at) const {
    return *reinterpret_cast<Header*>(&words_[at]);
  }

  GrowingTable<Word> words_;
  /// The last word that is taken, and the last that is out of date.
  std::uint32_t used_ = 0;
  std::atomic<std::uint32_t> forgotten_ = 0;
  std::atomic<bool> is_full_ = false;
  std::array<Hint, std::size_t{1} << hint_bits> hints_{};
};

}  // namespace heapvet::preload
