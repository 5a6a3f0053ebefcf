// A trace that is streamed to the host. Events go into a ring under the heap's lock. Outside it, a
// debugger or the task that made them takes them out.
#include "runtime/api/trace_tohost.hpp"

#include <algorithm>
#include <array>

#include "esp_heap_trace.h"
#include "heapvet_trace.h"
#include "runtime/api/aids.hpp"
#include "runtime/api/console.hpp"
#include "runtime/trace/event_stream.hpp"

namespace heapvet {

/// Why `heapvet_trace_notify` was called.
enum class TraceNotice : std::uint32_t { data = 1, stopped = 2, ending = 3 };

/// What a debugger reads and writes. tool/gdb/heapvet.gdb knows the layout.
struct TraceControl {
  RttRing ring;
  /// A debugger clears this to have the next start begin a new file.
  std::atomic<std::uint32_t> has_begun_file = 0;
  std::atomic<TraceNotice> notice{};
};

}  // namespace heapvet

extern "C" {
constinit heapvet::TraceControl heapvet_trace_rtt;

/// A place for a debugger's breakpoint.
[[gnu::noinline]] void heapvet_trace_notify() {
  asm volatile("" ::: "memory");
}
}

namespace heapvet::tohost {
namespace {

using Stream = EventStream<Platform::core_count, Platform::task_name_bytes>;

constexpr std::size_t ring_bytes = std::max<std::size_t>(
    CONFIG_HEAPVET_TRACE_BUFFER_BYTES,
    8 * Stream::Encoder::max_event_bytes(options::trace_depth, Platform::task_name_bytes));

/// A task that leaves the ring fuller than this waits. The rest is for interrupts, and for the one
/// call that each other task may make before it waits too.
constexpr std::size_t high_water_bytes = ring_bytes / 2;

enum class Transport : std::uint8_t { unchosen, ring, file, writer };

/// All under the lock.
struct Outlet {
  Transport transport = Transport::unchosen;
  bool drops = false;
  /// One task at a time uses the link.
  bool is_sending = false;
  Address sender = 0;
  TraceLink link;
};

constinit std::array<std::uint8_t, ring_bytes> ring_memory{};
constinit Stream stream;
constinit Outlet outlet;
constexpr RttRing& ring = heapvet_trace_rtt.ring;

template <class P>
concept HasMicroseconds = requires {
  P::uptime_us();
};

constexpr std::uint32_t ticks_per_second =
    HasMicroseconds<Platform> ? 1'000'000 : CONFIG_HEAPVET_TRACE_CYCLES_PER_SECOND;

/// The caller locks.
template <class P = Platform>
Moment now() {
  const std::uint32_t core = P::core_count > 1 ? P::core() & 1 : 0;
  if constexpr (HasMicroseconds<P>) {
    return {P::uptime_us(), core};
  } else {
    static constinit std::uint64_t cycles = 0;
    cycles += static_cast<std::uint32_t>(P::cycles() - cycles);
    return {cycles, core};
  }
}

/// The caller locks.
Stream::Context current_context() {
  using Kind = Stream::Context::Kind;
  if (const int interrupt = Platform::current_interrupt(); interrupt >= 0) {
    return {Kind::interrupt, static_cast<std::uint32_t>(interrupt)};
  }
  const Address task = Platform::current_task();
  Stream::Context context{Kind::task, static_cast<std::uint32_t>(task)};
  const char* name = task != 0 ? Platform::current_task_name() : "Pre-scheduler";
  for (; name != nullptr && *name != '\0' && context.name_bytes != context.name.size(); ++name) {
    context.name[context.name_bytes++] = *name;
  }
  return context;
}

void notify(TraceNotice notice) {
  heapvet_trace_rtt.notice.store(notice, std::memory_order_relaxed);
  heapvet_trace_notify();
}

/// The right to use the link, if nobody else has it.
class Turn {
 public:
  Turn() {
    const Locked locked;
    const bool is_changing = the_tracer.state() == TraceState::starting;
    if (!outlet.is_sending && !is_changing && outlet.link.write != nullptr) {
      outlet.is_sending = true;
      outlet.sender = Platform::current_task();
      link_ = outlet.link;
    }
  }
  ~Turn() {
    if (link_.write != nullptr) {
      const Locked locked;
      outlet.is_sending = false;
    }
  }
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

  /// Sends the stream up to `mark`, or until the link is busy. False if it is broken.
  [[nodiscard]] bool send(std::uint32_t mark) const {
    for (std::size_t taken = 0; link_.write != nullptr;) {
      std::span<const std::uint8_t> bytes;
      {
        const Locked locked;
        ring.consume(taken);
        if (ring.unread_before(mark) == 0) {
          break;
        }
        bytes = ring.front();
      }
      const std::ptrdiff_t result = link_.write(bytes.data(), bytes.size(), link_.context);
      if (result <= 0) {
        return result == 0;
      }
      taken = std::min(static_cast<std::size_t>(result), bytes.size());
    }
    return true;
  }

  void flush() const {
    if (link_.flush != nullptr) {
      link_.flush(link_.context);
    }
  }

 private:
  TraceLink link_;
};

enum class Goal : std::uint8_t {
  /// Enough is sent for the program to go on.
  room,
  everything,
  /// What can be sent without waiting.
  best_effort,
};

/// Gets rid of what is in the ring now. Events that come meanwhile are their own callers' business,
/// so this ends even if they never stop coming.
esp_err_t drain(Goal goal) {
  const bool is_task = Platform::current_interrupt() < 0;
  bool may_wait = goal != Goal::best_effort && is_task && Platform::can_wait();
  std::uint32_t mark = 0;
  std::size_t may_stay = 0;
  Transport transport{};
  {
    const Locked locked;
    mark = ring.mark();
    transport = outlet.transport;
    // A write function that uses the heap must not wait for itself.
    may_wait = may_wait && !(outlet.is_sending && outlet.sender == Platform::current_task());
    // A file has each event before its call returns, and so survives any crash.
    may_stay = goal == Goal::room && transport != Transport::file ? high_water_bytes : 0;
  }
  for (;; Platform::wait_briefly()) {
    if (is_task && transport != Transport::ring && !Turn{}.send(mark)) {
      return ESP_FAIL;
    }
    {
      const Locked locked;
      if (ring.unread_before(mark) <= may_stay) {
        return ESP_OK;
      }
      may_wait = may_wait && !outlet.drops;
    }
    if (transport == Transport::ring) {
      notify(TraceNotice::data);
    }
    if (!may_wait) {
      const Locked locked;
      return ring.unread_before(mark) <= may_stay ? ESP_OK : ESP_ERR_TIMEOUT;
    }
  }
}

esp_err_t flush(Goal goal) {
  esp_err_t result = drain(goal);
  bool has_more = false;
  {
    // There may be room now for a count that did not fit.
    const Locked locked;
    has_more = stream.has_untold_drops();
    stream.settle(ring, now());
  }
  if (has_more) {
    result = drain(goal);
  }
  if (Platform::current_interrupt() < 0) {
    Turn{}.flush();
  }
  return result;
}

/// The caller locks.
bool is_idle() {
  return the_tracer.state() == TraceState::stopped && !outlet.is_sending;
}

/// The caller locks.
void connect(Transport transport, const TraceLink& link) {
  outlet.transport = transport;
  outlet.link = link;
  stream = {};
  heapvet_trace_rtt.has_begun_file.store(0, std::memory_order_relaxed);
  ring.attach(ring_memory);
  ring.consume(ring.used_bytes());
  ring.set_blocking(!outlet.drops);
  if (transport == Transport::ring) {
    ring.show_to_probes();
  } else {
    ring.hide_from_probes();
  }
}

esp_err_t choose(const TraceLink& link) {
  Platform::prepare();
  const Locked locked;
  if (!is_idle()) {
    return ESP_ERR_INVALID_STATE;
  }
  connect(link.write != nullptr ? Transport::writer : Transport::ring, link);
  return ESP_OK;
}

esp_err_t choose_default_unless_chosen() {
  {
    const Locked locked;
    if (outlet.transport != Transport::unchosen) {
      return ESP_OK;
    }
  }
  if constexpr (Platform::traces_to_file) {
    return heapvet_trace_to_file(nullptr);
  } else {
    return choose(Platform::default_trace_link());
  }
}

esp_err_t run(TraceState state) {
  Platform::prepare();
  if (const esp_err_t error = choose_default_unless_chosen(); error != ESP_OK) {
    return error;
  }
  {
    const Locked locked;
    if (the_tracer.state() == TraceState::starting) {
      return ESP_ERR_INVALID_STATE;
    }
    if (heapvet_trace_rtt.has_begun_file.load(std::memory_order_relaxed) == 0 &&
        !outlet.is_sending) {
      heapvet_trace_rtt.has_begun_file.store(1, std::memory_order_relaxed);
      stream.begin(ring, now(), ticks_per_second);
    }
    the_tracer.set_state(state);
  }
  notify(TraceNotice::data);
  // A link that is broken now may recover, and the stop reports one that does not.
  drain(Goal::room);
  return ESP_OK;
}

}  // namespace
}  // namespace heapvet::tohost

namespace heapvet {

void HostTracer::record(const TraceEvent& event, bool is_free) {
  std::array<Address, 2 + options::trace_depth> words;
  std::size_t count = 0;
  words[count++] = event.address;
  if (!is_free) {
    words[count++] = event.size;
  }
  for (const Address frame : std::span{event.frames, options::trace_depth}) {
    words[count++] = Platform::printable(frame);
  }
  tohost::stream.add_event(tohost::ring, tohost::now(), tohost::current_context(), is_free,
                           {words.data(), count});
}

void HostTracer::make_room() {
  if (tohost::ring.used_bytes() > tohost::high_water_bytes) {
    deliver();
  }
}

void HostTracer::deliver() {
  tohost::drain(tohost::Goal::room);
}

void HostTracer::before_exit() {
  if (heapvet_trace_rtt.has_begun_file.load(std::memory_order_relaxed) != 0) {
    tohost::flush(tohost::Goal::best_effort);
    tohost::notify(TraceNotice::ending);
  }
}

void HostTracer::abandon() {
  the_tracer.set_state(TraceState::stopped);
  tohost::outlet.is_sending = false;
  tohost::connect(tohost::Transport::unchosen, {});
}

}  // namespace heapvet

using namespace heapvet;

esp_err_t heapvet_trace_to_ring() {
  return tohost::choose({});
}

esp_err_t heapvet_trace_to_writer(heapvet_trace_write_t write, heapvet_trace_flush_t flush,
                                  void* context) {
  return write != nullptr ? tohost::choose({write, flush, context}) : ESP_ERR_INVALID_ARG;
}

esp_err_t heapvet_trace_to_file(const char* path) {
  if (!Platform::has_trace_files) {
    return ESP_ERR_NOT_SUPPORTED;
  }
  Platform::prepare();
  {
    const Locked locked;
    if (!tohost::is_idle()) {
      return ESP_ERR_INVALID_STATE;
    }
    the_tracer.set_state(TraceState::starting);
  }
  path = path != nullptr ? path : Platform::default_trace_path();
  const TraceLink link = Platform::open_trace_file(path);
  if (link.write == nullptr) {
    Printer{Channel::error}.print("heapvet: cannot create the trace file %s\n", path);
  }
  const Locked locked;
  the_tracer.set_state(TraceState::stopped);
  if (link.write == nullptr) {
    return ESP_FAIL;
  }
  tohost::connect(tohost::Transport::file, link);
  return ESP_OK;
}

esp_err_t heapvet_trace_when_full(heapvet_trace_when_full_t choice) {
  if (choice != HEAPVET_TRACE_WAIT && choice != HEAPVET_TRACE_DROP) {
    return ESP_ERR_INVALID_ARG;
  }
  const Locked locked;
  tohost::outlet.drops = choice == HEAPVET_TRACE_DROP;
  tohost::ring.set_blocking(!tohost::outlet.drops);
  return ESP_OK;
}

esp_err_t heapvet_trace_flush() {
  return tohost::flush(tohost::Goal::everything);
}

size_t heapvet_trace_dropped() {
  const Locked locked;
  return tohost::stream.dropped();
}

esp_err_t heap_trace_init_tohost() {
  if (the_tracer.state() != TraceState::stopped) {
    return ESP_ERR_INVALID_STATE;
  }
  // A probe can look for the ring from now on. A file is left until it is sure to be wanted.
  return Platform::traces_to_file ? ESP_OK : tohost::choose_default_unless_chosen();
}

// Both are places for a debugger's breakpoint.
[[gnu::noinline]] esp_err_t heap_trace_start(heap_trace_mode_t /*mode*/) {
  return tohost::run(TraceState::running);
}

[[gnu::noinline]] esp_err_t heap_trace_stop() {
  {
    const Locked locked;
    if (the_tracer.state() >= TraceState::frees_only) {
      the_tracer.set_state(TraceState::stopped);
      tohost::stream.add_stop(tohost::ring, tohost::now());
    }
  }
  // The debugger is told first, since a flush would wait for it.
  tohost::notify(TraceNotice::stopped);
  const esp_err_t result = heapvet_trace_flush();
  // What a slow host has left in RAM is what dropping means, and can still be flushed.
  return result == ESP_ERR_TIMEOUT ? ESP_OK : result;
}

esp_err_t heap_trace_resume() {
  return tohost::run(TraceState::running);
}

esp_err_t heap_trace_alloc_pause() {
  return the_tracer.state() != TraceState::frees_only ? tohost::run(TraceState::frees_only)
                                                      : ESP_ERR_INVALID_STATE;
}
