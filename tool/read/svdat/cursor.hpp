#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace heapvet::read::svdat {

/// Decodes SystemView's numbers and strings. After a failure it gives zeros and empty strings, so
/// that a caller may check once, at the end.
class Cursor {
 public:
  enum class State : std::uint8_t { good, ran_out, malformed };

  explicit Cursor(std::string_view bytes) : rest_(bytes) {}

  [[nodiscard]] State state() const { return state_; }
  [[nodiscard]] bool is_good() const { return state_ == State::good; }
  [[nodiscard]] std::string_view rest() const { return rest_; }

  std::uint64_t number(std::size_t max_bytes = 5) {
    const std::size_t limit = std::min(max_bytes, rest_.size());
    std::uint64_t value = 0;
    for (std::size_t index = 0; index < limit; ++index) {
      const auto byte = static_cast<std::uint8_t>(rest_[index]);
      value |= std::uint64_t{byte & 0x7fU} << (7 * index);
      if (byte < 0x80) {
        rest_.remove_prefix(index + 1);
        return value;
      }
    }
    fail(limit == max_bytes ? State::malformed : State::ran_out);
    return 0;
  }

  std::string_view bytes(std::size_t count) {
    if (count > rest_.size()) {
      fail(State::ran_out);
      return {};
    }
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  /// A string in a payload that ends where this cursor's bytes do.
  std::string_view text() {
    const Lengths lengths = text_lengths();
    return bytes(lengths.longer <= rest_.size() ? lengths.longer : lengths.shorter);
  }

  /// A string in a packet that has no length. If the shorter reading is right, the ids and numbers
  /// that follow it soon include a control character.
  std::string_view unbounded_text() {
    const Lengths lengths = text_lengths();
    const std::string_view disputed =
        rest_.substr(std::min(lengths.shorter, rest_.size()), lengths.longer - lengths.shorter);
    const bool is_text =
        std::ranges::all_of(disputed, [](unsigned char letter) { return letter >= ' '; });
    return bytes(is_text ? lengths.longer : lengths.shorter);
  }

 private:
  /// ESP-IDF versions disagree on the byte order of a 16-bit length, so it has two readings.
  struct Lengths {
    std::size_t shorter;
    std::size_t longer;
  };

  Lengths text_lengths() {
    constexpr std::size_t long_form = 0xff;
    const std::size_t length = byte();
    if (length != long_form) {
      return {length, length};
    }
    const std::size_t first = byte();
    const std::size_t second = byte();
    const auto [low, high] = std::minmax(first, second);
    const std::size_t shorter = (low << 8U) | high;
    const std::size_t longer = (high << 8U) | low;
    return {shorter >= long_form ? shorter : longer, longer};
  }

  std::size_t byte() {
    const std::string_view one = bytes(1);
    return one.empty() ? 0 : static_cast<std::uint8_t>(one.front());
  }

  void fail(State state) {
    state_ = is_good() ? state : state_;
    rest_.remove_prefix(rest_.size());
  }

  std::string_view rest_;
  State state_ = State::good;
};

}  // namespace heapvet::read::svdat
