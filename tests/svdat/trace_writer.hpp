// Writes SystemView traces for tests. It shares no code with the reader.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace heapvet::svdat_test {

using Numbers = std::vector<std::uint64_t>;

inline const std::string heap_module = "M=ESP32 SystemView Heap Tracing Module";
inline const std::string ten_zeros(10, '\0');

inline std::string numbers(const Numbers& values) {
  std::string bytes;
  for (std::uint64_t value : values) {
    for (; value >= 128; value /= 128) {
      bytes += static_cast<char>(128 + value % 128);
    }
    bytes += static_cast<char>(value);
  }
  return bytes;
}

inline std::string text(const std::string& letters, bool high_byte_first = true) {
  const auto low = static_cast<char>(letters.size() % 256);
  const auto high = static_cast<char>(letters.size() / 256);
  if (letters.size() < 255) {
    return low + letters;
  }
  return std::string{'\xff', high_byte_first ? high : low, high_byte_first ? low : high} + letters;
}

inline std::string header(const std::string& extra_lines = "") {
  return ";\n; Version     SEGGER SystemViewer V2.42\n; Author      Espressif Inc\n" + extra_lines +
         ";\n";
}

enum class Layout : std::uint8_t { file_per_core, interleaved, concatenated };

/// A trace of two cores. Its clock ticks each millisecond, and each packet takes one tick.
class Trace {
 public:
  /// An empty `module` is not announced.
  explicit Trace(const std::string& module = heap_module, std::uint32_t allocation_id = 512)
      : allocation_id_(allocation_id) {
    start();
    if (!module.empty()) {
      on_all_cores(22, numbers({0, allocation_id}) + text(module));
    }
  }

  Trace& start() {
    on_all_cores(10, "");
    return on_all_cores(24, numbers({1000, 160'000'000, 0x3f400000, 0}));
  }
  Trace& on_core(int core) {
    core_ = core;
    return *this;
  }
  /// The next packet comes this long after the start.
  Trace& at(std::uint64_t milliseconds) {
    now_ = milliseconds - 1;
    return *this;
  }
  Trace& packet(std::uint32_t id, const std::string& payload = "") {
    packets_.push_back({id, payload, core_, ++now_});
    return *this;
  }

  Trace& name_task(std::uint64_t id, const std::string& name) {
    return on_all_cores(9, numbers({id, 5}) + text(name));
  }
  Trace& describe(const std::string& description) { return on_all_cores(14, text(description)); }
  Trace& run(std::uint64_t task) { return packet(4, numbers({task})); }
  Trace& block(std::uint64_t task) { return packet(7, numbers({task, 0})); }
  Trace& enter(std::uint64_t interrupt) { return packet(2, numbers({interrupt})); }
  Trace& leave() { return packet(3); }
  Trace& lose(std::uint64_t count) { return packet(1, numbers({count})); }
  Trace& log(const std::string& message) { return packet(26, text(message) + numbers({0, 0})); }
  Trace& allocate(std::uint64_t address, std::uint64_t size, const Numbers& callers = {}) {
    return packet(allocation_id_, numbers({address, size}) + numbers(callers));
  }
  Trace& free(std::uint64_t address, const Numbers& callers = {}) {
    return packet(allocation_id_ + 1, numbers({address}) + numbers(callers));
  }

  /// Stands for both cores, interleaved.
  static constexpr int all_cores = -1;

  /// The sync, and then the bytes of each packet.
  [[nodiscard]] std::vector<std::string> pieces(int core) const {
    std::vector<std::string> pieces{ten_zeros};
    std::uint64_t before = 0;
    for (const Packet& packet : packets_) {
      if (core != all_cores && packet.core != all_cores && packet.core != core) {
        continue;
      }
      std::string bytes = numbers({packet.id});
      if (core == all_cores && packet.core == 1) {
        bytes.back() |= 0x40;
      }
      bytes += packet.id >= 24 ? numbers({packet.payload.size()}) : "";
      // The delta of a start means nothing.
      bytes += packet.payload + numbers({packet.id == 10 ? 77'777 : packet.time - before});
      before = packet.time;
      pieces.push_back(bytes);
    }
    return pieces;
  }

  [[nodiscard]] std::string stream(int core) const {
    std::string bytes;
    for (const std::string& piece : pieces(core)) {
      bytes += piece;
    }
    return bytes;
  }

  [[nodiscard]] std::string file(int core = 0) const { return header() + stream(core); }

  [[nodiscard]] std::vector<std::string> files(Layout layout) const {
    if (layout == Layout::file_per_core) {
      return {file(0), file(1)};
    }
    if (layout == Layout::interleaved) {
      return {header("; ESP_Extension\n") + stream(all_cores)};
    }
    return {header("; Offset Core0 0\n; Offset Core1 " + std::to_string(stream(0).size()) + "\n") +
            stream(0) + stream(1)};
  }

 private:
  struct Packet {
    std::uint32_t id;
    std::string payload;
    int core;
    std::uint64_t time;
  };

  Trace& on_all_cores(std::uint32_t id, const std::string& payload) {
    now_ = id == 10 ? 0 : now_ + 1;
    packets_.push_back({id, payload, all_cores, now_});
    return *this;
  }

  std::uint32_t allocation_id_;
  std::vector<Packet> packets_;
  int core_ = 0;
  std::uint64_t now_ = 0;
};

}  // namespace heapvet::svdat_test
