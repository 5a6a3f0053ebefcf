#include "tool/read/svdat/trace_reader.hpp"

#include <algorithm>
#include <stdexcept>

#include "tool/model/limits.hpp"
#include "tool/read/svdat/layout.hpp"

namespace heapvet::read::svdat {

using model::sysview::EventKind;

TraceReader::TraceReader(std::vector<std::unique_ptr<ByteSource>> sources,
                         model::DeviceListener* listener)
    : contexts_(listener) {
  for (const auto& source : sources) {
    name_ += (name_.empty() ? "" : " and ") + source->name();
  }
  for (StreamStart& start : find_streams(std::move(sources))) {
    streams_.emplace_back(std::move(start)).advance(heap_);
  }
}

const model::sysview::Event* TraceReader::next() {
  if (current_ != nullptr) {
    current_->advance(heap_);
  }
  current_ = earliest_stream();
  if (current_ == nullptr) {
    return nullptr;
  }
  const Packet& packet = current_->packet();
  keep_time(*current_);
  event_.kind = interpret(packet);
  event_.id = packet.id;
  event_.core = packet.core;
  event_.context = &contexts_.current(packet.core);
  event_.payload = packet.payload;
  event_.declared_bytes = packet.id >= packet_id::first_with_length
                              ? static_cast<std::uint32_t>(packet.payload.size())
                              : 0;
  return &event_;
}

model::TraceEnd TraceReader::end() const {
  model::TraceEnd end = end_;
  end.unreadable_packets += has_heap_tracing() ? misfit_heap_packets_ : 0;
  for (const PacketStream& stream : streams_) {
    end.unreadable_packets += stream.damaged_places();
    end.is_cut_off = end.is_cut_off || stream.is_cut_off();
  }
  end.lacks_core =
      contexts_.has_second_core() && streams_.size() == 1 && streams_.front().is_of_one_core();
  return end;
}

std::string TraceReader::no_heap_tracing_message() const {
  const model::TraceEnd totals = end();
  const bool is_damaged = totals.is_cut_off || totals.unreadable_packets != 0;
  return "there is no heap tracing in " + name_ +
         (is_damaged ? ", as far as it could be read" : "") +
         "; enable CONFIG_HEAP_TRACING_TOHOST, and call heap_trace_init_tohost() and "
         "heap_trace_start()";
}

PacketStream* TraceReader::earliest_stream() {
  PacketStream* earliest = nullptr;
  for (PacketStream& stream : streams_) {
    if (stream.has_packet() && (earliest == nullptr || stream.is_earlier_than(*earliest))) {
      earliest = &stream;
    }
  }
  return earliest;
}

void TraceReader::keep_time(const PacketStream& stream) {
  if (stream.restarts() > restarts_) {
    restarts_ = stream.restarts();
    seconds_before_restart_ = end_.last_seconds;
  }
  event_.seconds = stream.seconds();
  end_.last_seconds = std::max(end_.last_seconds, seconds_before_restart_ + event_.seconds);
  if (!std::exchange(has_begun_, true)) {
    end_.first_seconds = end_.last_seconds;
  }
}

EventKind TraceReader::interpret(const Packet& packet) {
  if (packet.id >= packet_id::first_of_modules) {
    return heap_.claims(packet.id) ? interpret_heap_event(packet) : EventKind::other_module;
  }
  if (packet.id >= packet_id::first_rtos_call) {
    return EventKind::rtos_call;
  }
  Cursor cursor{packet.payload};
  switch (packet.id) {
    case packet_id::print:
      cursor.text();
      end_.unreadable_packets += cursor.is_good() ? 0U : 1U;
      return cursor.is_good() ? EventKind::log : EventKind::system;
    case packet_id::overflow:
      end_.lost_packets += std::max<std::uint64_t>(cursor.number(), 1);
      break;
    case packet_id::module_description:
      heap_.learn(packet.payload);
      break;
    default:
      contexts_.apply(packet);
      if (contexts_.count() > model::limits::task_names) {
        throw std::runtime_error{name_ + " is past the limit of " +
                                 std::to_string(model::limits::task_names) +
                                 " tasks and interrupts, so it is probably damaged"};
      }
  }
  return EventKind::system;
}

EventKind TraceReader::interpret_heap_event(const Packet& packet) {
  if (!heap_.decode(packet, heap_payload_)) {
    ++misfit_heap_packets_;
    return EventKind::other_module;
  }
  event_.address = heap_payload_.address;
  event_.size_bytes = heap_payload_.size_bytes;
  event_.padded_callers = heap_payload_.padded_callers;
  has_seen_block_ = has_seen_block_ || event_.address != 0;
  return packet.id == heap_.allocation_id() ? EventKind::allocation : EventKind::free;
}

}  // namespace heapvet::read::svdat
