#include "tool/cli/os/raw_keyboard.hpp"

#include <termios.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace heapvet::cli {
namespace {

constexpr std::array fatal_signals{SIGABRT, SIGALRM, SIGBUS,  SIGFPE, SIGILL,
                                   SIGSEGV, SIGUSR1, SIGUSR2, SIGXCPU};

/// A signal handler can reach nothing else.
termios original_settings;
std::array<void (*)(int), fatal_signals.size()> original_handlers;

void restore_and_die(int number) {
  tcsetattr(STDIN_FILENO, TCSANOW, &original_settings);
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

RawKeyboard::RawKeyboard() {
  const pid_t foreground = tcgetpgrp(STDIN_FILENO);
  if (tcgetattr(STDIN_FILENO, &original_settings) != 0 ||
      (foreground > 0 && foreground != getpgrp())) {
    return;
  }
  is_active_ = true;
  for (std::size_t index = 0; index < fatal_signals.size(); ++index) {
    original_handlers[index] = std::signal(fatal_signals[index], restore_and_die);
  }
  termios raw = original_settings;
  // Enter sends a carriage return, which is what ESP-IDF's console expects.
  raw.c_iflag &= ~tcflag_t{ICRNL | INLCR | IGNCR | IXON};
  raw.c_lflag &= ~tcflag_t{ICANON | ECHO | IEXTEN};
  raw.c_cc[VMIN] = 1;
  raw.c_cc[VTIME] = 0;
  raw.c_cc[VSUSP] = raw.c_cc[VQUIT] = _POSIX_VDISABLE;
  tcsetattr(STDIN_FILENO, TCSANOW, &raw);
}

RawKeyboard::~RawKeyboard() {
  if (is_active_) {
    tcsetattr(STDIN_FILENO, TCSANOW, &original_settings);
    for (std::size_t index = 0; index < fatal_signals.size(); ++index) {
      std::signal(fatal_signals[index], original_handlers[index]);
    }
  }
}

}  // namespace heapvet::cli
