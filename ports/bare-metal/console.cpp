#include "ports/bare-metal/console.hpp"

#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>

#include "heapvet_bare_metal.h"
#include "runtime/api/console.hpp"
#include "runtime/api/platform.hpp"

namespace heapvet::bare_metal {
namespace {

/// Keeps lines whole without keeping interrupts off while they are sent.
class Console {
 public:
  void write(std::string_view text) {
    if (claim()) {
      heapvet_console_write(text.data(), text.size());
      while (send_waiting_text()) {
      }
    } else if (!add_waiting_text(text)) {
      break_in();
      heapvet_console_write(text.data(), text.size());
    }
  }

  /// Sends what waits without waiting for the interrupted line, which is then in two parts.
  [[gnu::noinline]] void break_in() {
    if (is_busy_) {
      const std::string_view text = take_waiting_text();
      heapvet_console_write("\n", 1);
      heapvet_console_write(text.data(), text.size());
    }
  }

 private:
  bool claim() {
    const Locked locked;
    const bool was_busy = is_busy_;
    is_busy_ = true;
    return !was_busy;
  }

  bool add_waiting_text(std::string_view text) {
    const Locked locked;
    // Under a scheduler, the writer may have finished since `claim`.
    if (!is_busy_ || text.size() > waiting_.size() - end_) {
      return false;
    }
    for (const char character : text) {
      waiting_[end_++] = character;
    }
    return true;
  }

  std::string_view take_waiting_text() {
    const Locked locked;
    const std::string_view text{waiting_.data() + start_, end_ - start_};
    start_ = end_;
    return text;
  }

  /// With nothing left, gives the console up and returns false.
  bool send_waiting_text() {
    if (const std::string_view text = take_waiting_text(); !text.empty()) {
      heapvet_console_write(text.data(), text.size());
    }
    const Locked locked;
    if (start_ != end_) {
      return true;
    }
    start_ = end_ = 0;
    is_busy_ = false;
    return false;
  }

  bool is_busy_ = false;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
  std::array<char, 256> waiting_{};
};

constinit Console the_console;

}  // namespace

void write([[maybe_unused]] Channel channel, std::string_view text) {
#if !defined(__PICOLIBC__)
  // What the program has printed comes first. Only this channel may allocate, as newlib can here.
  if (channel == Channel::standard_output && Cpu::interrupt() == 0) {
    std::fflush(stdout);
  }
#endif
  the_console.write(text);
}

[[gnu::cold]] void abort(const char* message) {
  if (*message != '\0') {
    Printer{Channel::error}.print("%s\n", message);
  }
  the_console.break_in();
  heapvet_halt();
}

}  // namespace heapvet::bare_metal

[[gnu::weak]] void heapvet_console_write(const char* text, size_t size) {
#if defined(__PICOLIBC__)
  std::fwrite(text, 1, size, stdout);
  std::fflush(stdout);
#else
  // newlib's streams allocate, and an interrupt must not touch them.
  for (ssize_t count = 0; size != 0 && (count = write(STDOUT_FILENO, text, size)) > 0;) {
    text += count;
    size -= static_cast<size_t>(count);
  }
#endif
}

[[gnu::weak]] void heapvet_halt() {
  std::abort();
}
