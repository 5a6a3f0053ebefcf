#include "tool/read/svdat/packet_stream.hpp"

namespace heapvet::read::svdat {
namespace {

/// For packets that have no length: only their fields tell where they end.
std::string_view take_fields(Cursor& cursor, std::string_view shape) {
  const std::string_view start = cursor.rest();
  for (const char field : shape) {
    if (field == 's') {
      cursor.unbounded_text();
      continue;
    }
    cursor.number();
    if (field == 'w') {
      cursor.number();
    }
  }
  return start.substr(0, start.size() - cursor.rest().size());
}

bool is_log_message(std::string_view payload) {
  Cursor cursor{payload};
  const bool has_text = !cursor.text().empty();
  cursor.number();
  cursor.number();
  return has_text && cursor.is_good() && cursor.rest().empty();
}

}  // namespace

PacketStream::PacketStream(StreamStart start)
    : window_(std::move(start.window)), core_(start.core) {}

void PacketStream::advance(const HeapModule& heap) {
  has_packet_ = false;
  while (!window_.bytes().empty() || window_.extend()) {
    const std::uint64_t position = window_.consumed_bytes();
    if (const char first = window_.bytes().front(); first == '\0' || first == ';') {
      skip_preamble();
      if (window_.consumed_bytes() != position) {
        continue;
      }
    }
    const Cursor after = frame();
    if (after.is_good()) {
      window_.consume(window_.bytes().size() - after.rest().size());
      keep_time();
      has_packet_ = true;
      return;
    }
    if (after.state() == Cursor::State::ran_out) {
      is_cut_off_ = true;
      return;
    }
    ++damaged_places_;
    skip_damage(heap);
  }
  // Even a core with nothing to say repeats the start of the trace.
  is_cut_off_ = window_.fell_short() || !has_started_;
}

bool PacketStream::is_earlier_than(const PacketStream& other) const {
  if (restarts_ != other.restarts_) {
    return restarts_ < other.restarts_;
  }
  if (ticks_per_second_ == other.ticks_per_second_ || ticks_per_second_ == 0 ||
      other.ticks_per_second_ == 0) {
    return ticks_ < other.ticks_;
  }
  return seconds() < other.seconds();
}

/// A trace that is started again repeats its sync and, if appended to a file, its header.
void PacketStream::skip_preamble() {
  if (window_.starts_with(";\n; Version") || window_.starts_with(";\r\n; Version")) {
    while (!window_.starts_with(sync_bytes) && !window_.bytes().empty()) {
      window_.consume(1);
    }
  }
  if (window_.starts_with(sync_bytes)) {
    window_.consume(sync_bytes.size());
  }
}

/// Nearly any bytes read as some packet, so reading resumes only at one that can be checked.
void PacketStream::skip_damage(const HeapModule& heap) {
  do {
    window_.consume(1);
  } while ((!window_.bytes().empty() || window_.extend()) && !is_at_sure_packet(heap));
}

bool PacketStream::is_at_sure_packet(const HeapModule& heap) {
  if (window_.starts_with(sync_bytes)) {
    return true;
  }
  if (!frame().is_good()) {
    return false;
  }
  return packet_.id == packet_id::print
             ? is_log_message(packet_.payload)
             : heap.claims(packet_.id) && heap.decode(packet_, trial_payload_);
}

/// Decodes the packet at the window's start without consuming it.
Cursor PacketStream::frame() {
  while (true) {
    Cursor cursor{window_.bytes()};
    packet_.id = static_cast<std::uint32_t>(cursor.number(2));
    if (core_) {
      packet_.core = *core_;
    } else {
      const bool is_short_id = window_.bytes().size() - cursor.rest().size() == 1;
      const std::uint32_t core_bit = is_short_id ? 1U << 6U : 1U << 13U;
      packet_.core = (packet_.id & core_bit) != 0 ? 1 : 0;
      packet_.id &= ~core_bit;
    }
    packet_.payload = packet_.id >= packet_id::first_with_length
                          ? cursor.bytes(cursor.number(2))
                          : take_fields(cursor, system_packets[packet_.id].shape);
    packet_.delta_ticks = cursor.number();
    if (cursor.state() != Cursor::State::ran_out || !window_.extend()) {
      return cursor;
    }
  }
}

void PacketStream::keep_time() {
  if (packet_.id == packet_id::trace_start) {
    restarts_ += std::exchange(has_started_, true) ? 1U : 0U;
    ticks_ = 0;
    return;
  }
  ticks_ += packet_.delta_ticks;
  has_started_ = has_started_ || packet_.id >= packet_id::first_with_length;
  if (packet_.id == packet_id::init) {
    ticks_per_second_ = static_cast<double>(Cursor{packet_.payload}.number());
  }
}

}  // namespace heapvet::read::svdat
