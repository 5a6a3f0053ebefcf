#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/model/sysview.hpp"
#include "tool/read/byte_source.hpp"
#include "tool/read/svdat/contexts.hpp"
#include "tool/read/svdat/heap_module.hpp"
#include "tool/read/svdat/packet_stream.hpp"

namespace heapvet::read::svdat {

/// Merges the streams of a trace into one sequence of events, core 0 first where times are equal.
class TraceReader {
 public:
  /// Reads the headers, and throws std::runtime_error if they are not a trace's. `listener` hears
  /// only of contexts.
  explicit TraceReader(std::vector<std::unique_ptr<ByteSource>> sources,
                       model::DeviceListener* listener = nullptr);

  /// Null at the end. Valid until the next call. Throws std::runtime_error past a limit.
  [[nodiscard]] const model::sysview::Event* next();

  /// The latest event's time on a clock that runs on through restarts, and never backward.
  [[nodiscard]] double elapsed_seconds() const { return end_.last_seconds; }

  // These describe what has been read so far.
  [[nodiscard]] model::TraceEnd end() const;
  [[nodiscard]] bool has_heap_tracing() const { return heap_.is_announced() || has_seen_block_; }
  [[nodiscard]] std::uint32_t allocation_id() const { return heap_.allocation_id(); }

  /// What to tell the user of a trace without heap tracing.
  [[nodiscard]] std::string no_heap_tracing_message() const;

 private:
  [[nodiscard]] PacketStream* earliest_stream();
  void keep_time(const PacketStream& stream);
  [[nodiscard]] model::sysview::EventKind interpret(const Packet& packet);
  [[nodiscard]] model::sysview::EventKind interpret_heap_event(const Packet& packet);

  std::string name_;
  std::vector<PacketStream> streams_;
  /// The source of `event_`. It is advanced only when the next event is wanted.
  PacketStream* current_ = nullptr;
  Contexts contexts_;
  HeapModule heap_;
  HeapPayload heap_payload_;
  model::sysview::Event event_;

  bool has_begun_ = false;
  bool has_seen_block_ = false;
  /// They are damage if the trace has heap tracing, and otherwise another module's.
  std::uint64_t misfit_heap_packets_ = 0;
  std::uint64_t restarts_ = 0;
  double seconds_before_restart_ = 0;
  model::TraceEnd end_;
};

}  // namespace heapvet::read::svdat
