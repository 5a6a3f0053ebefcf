// All that the monitor knows about ports, keyboards and signals.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace heapvet::cli {

/// A device's output as it arrives. While one exists, what the user types goes to the device, and a
/// request to stop, such as Ctrl-C, ends the input and not the process.
class LiveInput {
 public:
  enum class Event : std::uint8_t { bytes, quiet, stopped, closed };

  struct Arrival {
    Event event = Event::quiet;
    /// Valid until the next call.
    std::string_view bytes{};
  };

  LiveInput() = default;
  LiveInput(const LiveInput&) = delete;
  LiveInput& operator=(const LiveInput&) = delete;
  LiveInput(LiveInput&&) = delete;
  LiveInput& operator=(LiveInput&&) = delete;
  virtual ~LiveInput() = default;

  /// `quiet` if the device sends nothing for that long. After `stopped` or `closed` the terminal is
  /// as it was found, and there is nothing more to ask for.
  [[nodiscard]] virtual Arrival wait(std::chrono::milliseconds patience) = 0;

  /// As opposed to a pipe.
  [[nodiscard]] virtual bool is_port() const = 0;
};

/// A serial port, a named pipe, or "-" for standard input. Throws Error.
[[nodiscard]] std::unique_ptr<LiveInput> open_live_input(const std::string& path,
                                                         std::uint32_t baud);

}  // namespace heapvet::cli
