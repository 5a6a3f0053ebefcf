#include "tool/cli/os/serial_port.hpp"

// The kernel's own interface takes any rate, such as the 74880 of boards with a 26 MHz crystal.
// It cannot share a file with <termios.h>.
#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <cerrno>

#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

constexpr unsigned usb_modem_major = 166;

[[noreturn]] void fail_to_open(const std::string& path, int error_number) {
  const char* remedy = "check that the board is plugged in, and look for it in /dev/serial/by-id";
  if (error_number == EACCES) {
    remedy = "join the group that owns it, usually dialout or uucp, and log in again";
  } else if (error_number == EBUSY) {
    remedy = "close the other program that is using it";
  }
  throw Error{fmt::format("cannot open {}: {}; {}", path,
                          std::generic_category().message(error_number), remedy)};
}

}  // namespace

SerialPort::SerialPort(const std::string& path, std::uint32_t baud)
    : port_(open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)) {
  if (!port_.is_open()) {
    fail_to_open(path, errno);
  }
  // Two readers would each get half of the output. Other monitors and esptool take this lock too.
  if (flock(descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    fail_to_open(path, EBUSY);
  }
  configure(path, baud);
  // Opening asserts both lines. Behind a bridge chip they may be wired straight to the reset and
  // boot pins, but a chip's own USB port may send only while they stay asserted.
  if (struct stat status{};
      fstat(descriptor(), &status) == 0 && major(status.st_rdev) != usb_modem_major) {
    release_control_lines();
  }
}

SerialPort::~SerialPort() {
  release_control_lines();
}

void SerialPort::configure(const std::string& path, std::uint32_t baud) const {
  termios2 settings{};
  if (ioctl(descriptor(), TCGETS2, &settings) != 0) {
    throw Error{path + " is not a serial port; name one such as /dev/ttyUSB0, or - for a pipe"};
  }
  settings.c_iflag = IGNBRK;
  settings.c_oflag = 0;
  settings.c_lflag = 0;
  settings.c_cflag = (settings.c_cflag & HUPCL) | CS8 | CREAD | CLOCAL | BOTHER;
  settings.c_ispeed = settings.c_ospeed = baud;
  settings.c_cc[VMIN] = 1;
  settings.c_cc[VTIME] = 0;
  // A driver that cannot make a rate keeps another, and reports no error. A UART tolerates 5%.
  if (ioctl(descriptor(), TCSETS2, &settings) != 0 ||
      ioctl(descriptor(), TCGETS2, &settings) != 0 ||
      (settings.c_ospeed > baud ? settings.c_ospeed - baud : baud - settings.c_ospeed) >
          baud / 20) {
    throw Error{fmt::format("{} cannot run at {} baud; choose another --baud", path, baud)};
  }
}

/// One at a time, since a driver asked for both may release DTR first. A pseudo-terminal has none.
void SerialPort::release_control_lines() const {
  for (const int line : {TIOCM_RTS, TIOCM_DTR}) {
    ioctl(descriptor(), TIOCMBIC, &line);
  }
}

}  // namespace heapvet::cli
