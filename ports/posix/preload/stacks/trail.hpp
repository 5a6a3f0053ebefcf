#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// The words of a stack that unwinding it depended on, in the order read. Places and frame pointers
/// are relative to the first frame's stack pointer, so the same calls match at any depth.
class Trail {
 public:
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): clearing costs more than filling.
  explicit Trail(Address stack_pointer) : base_(stack_pointer) {}

  /// `value` has at most 47 bits.
  void note_return_address(Address at, Address value) { note(at, value); }

  /// It was loaded from `at`, or is the first frame's own if that is 0.
  void note_frame_pointer(Address at, Address value) {
    const std::size_t offset = value - base_;
    has_frame_pointers_ = true;
    if (at != 0) {
      note(at, ~offset);
    } else if (offset < UINT16_MAX) {
      frame_pointer_offset_ = static_cast<std::uint16_t>(offset + 1);
    } else {
      spoil();
    }
  }

  /// Unwinding depended on something else.
  void spoil() { is_whole_ = false; }

  [[nodiscard]] bool is_whole() const { return is_whole_; }
  [[nodiscard]] std::span<const Word> words() const { return {words_.data(), length_}; }

  /// Plus 1; 0 if the first frame's frame pointer does not matter.
  [[nodiscard]] std::uint16_t frame_pointer_offset() const { return frame_pointer_offset_; }

  [[nodiscard]] bool has_frame_pointers() const { return has_frame_pointers_; }

  /// If not, `found` is the first word of the stack that differs.
  template <bool HasFramePointers>
  [[nodiscard, gnu::always_inline]] static bool matches(std::span<const Word> words,
                                                        Address stack_pointer, Word& found) {
#pragma GCC unroll 4
    for (const Word word : words) {
      const std::int64_t value = static_cast<std::int64_t>(word) >> place_bits;
      const bool is_relative = HasFramePointers && value < 0;
      found = load(stack_pointer + word_bytes * static_cast<std::uint16_t>(word));
      if (found != (is_relative ? stack_pointer + static_cast<Word>(~value)
                                : static_cast<Word>(value))) [[unlikely]] {
        return false;
      }
    }
    return true;
  }

 private:
  /// Above a word's place is its value, which is negative for a frame pointer.
  static constexpr unsigned place_bits = 16;

  void note(Address at, Word value) {
    const std::size_t offset = at - base_;
    if (offset % word_bytes != 0 || offset / word_bytes > UINT16_MAX || length_ == words_.size()) {
      spoil();
    } else {
      words_[length_++] = value << place_bits | offset / word_bytes;
    }
  }

  Address base_;
  std::size_t length_ = 0;
  std::uint16_t frame_pointer_offset_ = 0;
  bool has_frame_pointers_ = false;
  bool is_whole_ = true;
  std::array<Word, UINT8_MAX> words_;
};

}  // namespace heapvet::preload
