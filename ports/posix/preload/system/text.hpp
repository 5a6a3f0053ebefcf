#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>

namespace heapvet::preload {

/// A short string that needs no heap. What does not fit is cut off.
template <std::size_t Capacity>
class Text {
 public:
  Text& operator<<(std::string_view more) {
    const std::size_t count = std::min(more.size(), Capacity - size_);
    std::copy_n(more.data(), count, characters_.data() + size_);
    size_ += count;
    characters_[size_] = '\0';
    return *this;
  }

  Text& operator<<(std::size_t number) {
    std::array<char, 20> digits{};
    std::size_t first = digits.size();
    do {
      digits[--first] = static_cast<char>('0' + number % 10);
      number /= 10;
    } while (number != 0);
    return *this << std::string_view{digits.data() + first, digits.size() - first};
  }

  void clear() {
    size_ = 0;
    characters_[0] = '\0';
  }

  [[nodiscard]] std::string_view view() const { return {characters_.data(), size_}; }
  [[nodiscard]] const char* c_str() const { return characters_.data(); }

 private:
  std::array<char, Capacity + 1> characters_{};
  std::size_t size_ = 0;
};

using Path = Text<4096>;

/// Takes the text up to `separator`, and the separator, off the front of `text`.
inline std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view taken{text.data(), std::min(text.find(separator), text.size())};
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

}  // namespace heapvet::preload
