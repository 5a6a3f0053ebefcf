#pragma once

#include <cstdint>
#include <optional>

#include "tool/read/svdat/byte_window.hpp"
#include "tool/read/svdat/heap_module.hpp"
#include "tool/read/svdat/layout.hpp"
#include "tool/read/svdat/packet.hpp"

namespace heapvet::read::svdat {

/// Cuts one stream into packets, and keeps its clock.
class PacketStream {
 public:
  explicit PacketStream(StreamStart start);

  /// Moves to the next packet, if there is one. `heap` helps to find it after damage.
  void advance(const HeapModule& heap);

  [[nodiscard]] bool is_of_one_core() const { return core_.has_value(); }
  [[nodiscard]] bool has_packet() const { return has_packet_; }
  [[nodiscard]] const Packet& packet() const { return packet_; }
  /// Since the latest start. 0 until the trace has given its clock's frequency.
  [[nodiscard]] double seconds() const {
    return ticks_per_second_ == 0 ? 0 : static_cast<double>(ticks_) / ticks_per_second_;
  }
  [[nodiscard]] std::uint64_t restarts() const { return restarts_; }
  [[nodiscard]] bool is_earlier_than(const PacketStream& other) const;

  /// Each is a stretch of one packet or more.
  [[nodiscard]] std::uint64_t damaged_places() const { return damaged_places_; }
  [[nodiscard]] bool is_cut_off() const { return is_cut_off_; }

 private:
  void skip_preamble();
  void skip_damage(const HeapModule& heap);
  [[nodiscard]] bool is_at_sure_packet(const HeapModule& heap);
  [[nodiscard]] Cursor frame();
  void keep_time();

  ByteWindow window_;
  std::optional<std::uint8_t> core_;
  Packet packet_;
  bool has_packet_ = false;
  HeapPayload trial_payload_;

  std::uint64_t ticks_ = 0;
  double ticks_per_second_ = 0;
  bool has_started_ = false;
  std::uint64_t restarts_ = 0;

  std::uint64_t damaged_places_ = 0;
  bool is_cut_off_ = false;
};

}  // namespace heapvet::read::svdat
