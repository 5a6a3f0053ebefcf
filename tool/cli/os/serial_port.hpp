#pragma once

#include <cstdint>
#include <string>

#include "tool/cli/os/descriptor.hpp"

namespace heapvet::cli {

/// A serial port in raw 8N1 mode with no flow control. Its descriptor does not block. The control
/// lines never take the state that resets an ESP32 board: RTS asserted and DTR not.
class SerialPort {
 public:
  /// Throws Error.
  SerialPort(const std::string& path, std::uint32_t baud);
  SerialPort(const SerialPort&) = delete;
  SerialPort& operator=(const SerialPort&) = delete;
  SerialPort(SerialPort&&) = delete;
  SerialPort& operator=(SerialPort&&) = delete;
  ~SerialPort();

  [[nodiscard]] int descriptor() const { return port_.number(); }

 private:
  void configure(const std::string& path, std::uint32_t baud) const;
  void release_control_lines() const;

  Descriptor port_;
};

}  // namespace heapvet::cli
