#pragma once

#include <array>
#include <cstdarg>
#include <cstddef>
#include <span>

#include "heapvet.h"
#include "runtime/api/platform_defaults.hpp"

namespace heapvet {

/// Formats text without the C library, and passes it on a line at a time. Never use it with the
/// lock held.
class Printer {
 public:
  /// To the user's output function, if there is one.
  explicit Printer(Channel channel);
  Printer(heapvet_output_t output, void* user_data) : output_(output), user_data_(user_data) {}
  ~Printer() { flush(); }
  Printer(const Printer&) = delete;
  Printer& operator=(const Printer&) = delete;
  Printer(Printer&&) = delete;
  Printer& operator=(Printer&&) = delete;

  /// Knows %zu, %zx, %zX, %p and %s, each with a width and a 0, and %%. In a %s, control characters
  /// become question marks.
  [[gnu::cold, gnu::format(printf, 2, 3)]] void print(const char* format, ...);

  /// Each frame after a space.
  [[gnu::cold]] void print_stack(std::span<const Address> frames);

  /// Takes back the unfinished line, as a string that lasts until the next print.
  [[nodiscard]] const char* take_line();

 private:
  [[gnu::cold]] void put(char character);
  [[gnu::cold]] void put_text(const char* text, std::size_t width);
  [[gnu::cold]] void put_number(std::size_t value, char conversion, char padding,
                                std::size_t width);
  [[gnu::cold]] void flush();

  Channel channel_ = Channel::console;
  heapvet_output_t output_ = nullptr;
  void* user_data_ = nullptr;
  std::size_t size_ = 0;
  std::array<char, 128> line_;
};

}  // namespace heapvet
