#include "runtime/api/console.hpp"

#include "runtime/api/platform.hpp"

namespace heapvet {
namespace {

constinit heapvet_output_t users_output = nullptr;
constinit void* users_data = nullptr;

}  // namespace

Printer::Printer(Channel channel) : channel_(channel) {
  const Locked locked;
  output_ = users_output;
  user_data_ = users_data;
}

void Printer::print(const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  for (; *format != '\0'; ++format) {
    if (*format != '%' || *++format == '%') {
      put(*format);
      continue;
    }
    const char padding = *format == '0' ? '0' : ' ';
    std::size_t width = 0;
    for (; *format >= '0' && *format <= '9'; ++format) {
      width = 10 * width + static_cast<std::size_t>(*format - '0');
    }
    if (*format == 's') {
      put_text(va_arg(arguments, const char*), width);
    } else if (*format == 'p') {
      put_text("0x", 0);
      put_number(address_of(va_arg(arguments, const void*)), 'x', ' ', 0);
    } else {
      ++format;
      put_number(va_arg(arguments, std::size_t), *format, padding, width);
    }
  }
  va_end(arguments);
}

void Printer::print_stack(std::span<const Address> frames) {
  for (const Address frame : frames) {
    print(" 0x%08zx", std::size_t{Platform::printable(frame)});
  }
}

const char* Printer::take_line() {
  line_[size_] = '\0';
  size_ = 0;
  return line_.data();
}

void Printer::put(char character) {
  line_[size_++] = character;
  if (character == '\n' || size_ == line_.size()) {
    flush();
  }
}

void Printer::put_text(const char* text, std::size_t width) {
  for (const char* rest = text; *rest != '\0' && width != 0; ++rest) {
    --width;
  }
  for (; width != 0; --width) {
    put(' ');
  }
  for (; *text != '\0'; ++text) {
    put(static_cast<unsigned char>(*text) < ' ' || *text == '\x7f' ? '?' : *text);
  }
}

void Printer::put_number(std::size_t value, char conversion, char padding, std::size_t width) {
  const std::size_t base = conversion == 'u' ? 10 : 16;
  const std::size_t ten = conversion == 'X' ? std::size_t{'A'} : std::size_t{'a'};
  std::array<char, 3 * sizeof value> digits;
  std::size_t count = 0;
  do {
    const std::size_t digit = value % base;
    digits[count++] = static_cast<char>(digit < 10 ? '0' + digit : ten + digit - 10);
    value /= base;
  } while (value != 0);
  for (; width > count; --width) {
    put(padding);
  }
  while (count != 0) {
    put(digits[--count]);
  }
}

void Printer::flush() {
  if (size_ == 0) {
    return;
  }
  if (output_ != nullptr) {
    output_(line_.data(), size_, user_data_);
  } else {
    Platform::write(channel_, {line_.data(), size_});
  }
  size_ = 0;
}

}  // namespace heapvet

void heapvet_set_output(heapvet_output_t output, void* user_data) {
  const heapvet::Locked locked;
  heapvet::users_output = output;
  heapvet::users_data = user_data;
}
