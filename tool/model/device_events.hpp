// What readers find in a device's output, handed on piece by piece so that no input is held whole.
// These are facts as printed; the analysis decides what they mean.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tool/model/fault.hpp"
#include "tool/model/stack.hpp"
#include "tool/model/usage.hpp"

namespace heapvet::model {

/// Return addresses, innermost first, up to the first zero. Valid during the call only.
using Callers = std::span<const Address>;

/// Counts from 1, in the input as the user has it.
using LineNumber = std::uint64_t;

enum class MemoryType : std::uint8_t { unknown, internal, psram };

/// One entry of a heap_trace_dump.
struct DumpRecord {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  MemoryType memory = MemoryType::unknown;
  std::uint8_t core = 0;
  /// That core's cycle counter, which wraps.
  std::optional<std::uint32_t> cycles{};
  Callers allocated_by{};
  bool is_freed = false;
  Callers freed_by{};
};

/// Closes a dump, however it ended. What the device did not print, or was lost, is absent.
struct DumpEnd {
  LineNumber first_line = 0;
  /// From the heading.
  std::optional<std::uint64_t> announced_records{};
  /// The "alive" or "'leaked'" figures. heap_trace_dump_caps hides records from the bytes; in
  /// leak mode its count still includes them.
  std::optional<Usage> printed_alive{};
  std::optional<std::uint64_t> total_allocations{};
  std::optional<std::uint64_t> total_frees{};
  /// Recognizably records, but without a sure size or address. They were not handed on.
  std::uint64_t unreadable_records = 0;
  LineNumber first_unreadable_line = 0;
  /// It ended before its summary.
  bool is_cut_off = false;
  bool has_overflowed = false;
  bool may_have_duplicates = false;
  bool is_list_corrupt = false;
};

/// One line of heapvet_dump_sites.
struct SiteRecord {
  Usage held{};
  Callers allocated_by{};
  /// Stands for all the stacks that found the site table full.
  bool is_other = false;
};

/// The heading of a site dump.
struct HeapReading {
  /// 0 where the port has no clock.
  double uptime_seconds = 0;
  std::uint64_t free_bytes = 0;
};

/// Closes a site dump, however it ended.
struct SiteDumpEnd {
  struct Totals {
    std::uint64_t sites = 0;
    Usage held{};
  };

  LineNumber first_line = 0;
  std::optional<HeapReading> reading{};
  /// Absent if the dump is cut off.
  std::optional<Totals> printed{};
};

/// A "CORRUPT HEAP:" line.
struct Corruption {
  enum class What : std::uint8_t { head, tail, size, fill_word, fill_byte, structure };
  What what = What::structure;
  /// Absent if the line is cut off.
  std::optional<Address> address{};
  std::optional<std::uint32_t> found{};
};

struct Assertion {
  std::string function{};
  std::string file{};
  std::string expression{};
};

/// A panic with a register dump, or what is left of one.
struct Exception {
  /// As printed: "LoadProhibited", "Interrupt wdt timeout on CPU0". May be empty.
  std::string cause{};
  /// PC or MEPC.
  std::optional<Address> pc{};
  /// EXCVADDR or MTVAL, whatever the cause.
  std::optional<Address> fault_address{};
};

/// What a RISC-V panic prints in place of a backtrace.
struct StackDump {
  Address return_address = 0;
  Address stack_pointer = 0;
  std::optional<Address> frame_pointer{};
  /// From `start` upward, as far as they are unbroken. May be empty.
  Address start = 0;
  std::vector<std::uint32_t> words{};
};

/// A sum for one call stack, as the library prints it.
struct PrintedSite {
  Usage held{};
  std::vector<Address> callers{};
  /// Stands for all the stacks that found the site table full.
  bool is_other = false;
};

/// The result of heapvet_find_leaks, or one site that a scope leaked.
struct LeakCheck {
  LineNumber line = 0;
  bool is_scope = false;
  /// The device said that it could not check.
  bool was_refused = false;
  std::vector<PrintedSite> sites{};
  std::uint64_t scanned_blocks = 0;
  /// Absent if a search's lines are cut off.
  std::optional<Usage> printed{};
};

/// What heapvet's library says of a failed request, or of a scope that passed its limit.
struct FailureAccount {
  struct Room {
    std::uint64_t free_bytes = 0;
    std::uint64_t largest_bytes = 0;
    /// In memory of other capabilities.
    std::uint64_t largest_elsewhere_bytes = 0;
  };
  struct Splitter {
    Address address = 0;
    std::uint64_t size_bytes = 0;
    std::uint64_t hole_bytes = 0;
    std::vector<Address> callers{};
  };
  struct ScopePeak {
    std::uint64_t bytes = 0;
    std::uint64_t limit_bytes = 0;
  };

  Shortage shortage = Shortage::unknown;
  std::optional<Room> room{};
  std::optional<ScopePeak> scope_peak{};
  std::vector<Address> callers{};
  std::vector<PrintedSite> holders{};
  std::vector<Splitter> splitters{};
  /// What freeing all the splitters would give.
  std::optional<std::uint64_t> joined_bytes{};
  std::uint64_t unshown_failures = 0;
};

struct FailedAllocation {
  std::optional<std::uint64_t> size_bytes{};
  std::optional<std::uint32_t> caps{};
};

struct BacktraceFrame {
  Address pc = 0;
  /// Xtensa backtraces already point into the call.
  bool is_return_address = false;
};

struct PrintedActor {
  /// Return addresses, innermost first.
  std::vector<Address> callers{};
  std::string task{};
};

/// What heapvet's library says of a fault, in its own lines.
struct LibraryFault {
  FaultKind kind = FaultKind::heap_structure;
  Occasion occasion = Occasion::unknown;
  /// The first changed byte, or else the pointer that was passed in. 0 if it was lost.
  Address address = 0;
  std::optional<Damage> damage{};
  std::optional<Block> block{};
  Parties<PrintedActor> parties{};
};

/// One event that went wrong, with all the lines that belong to it: a CORRUPT HEAP line, the
/// assertion after it, the abort and its backtrace are one.
struct Incident {
  LineNumber line = 0;
  /// Several only for changed fill words that lie together, and at most 64.
  std::vector<Corruption> corruptions{};
  std::optional<LibraryFault> library_fault{};
  std::optional<Assertion> assertion{};
  std::optional<FailedAllocation> failed_allocation{};
  std::optional<Exception> exception{};
  /// abort(), or a panic message of another kind such as a stack overflow's.
  std::optional<std::string> abort_message{};
  /// Of the core that failed.
  std::vector<BacktraceFrame> backtrace{};
  std::optional<StackDump> stack_dump{};
  /// Only with `failed_allocation`.
  std::optional<FailureAccount> failure_account{};
};

/// One heap of heap_caps_print_heap_info, or the totals.
struct HeapFigures {
  Address start = 0;
  std::uint64_t size_bytes = 0;
  std::uint64_t free_bytes = 0;
  std::uint64_t allocated_bytes = 0;
  std::uint64_t least_free_bytes = 0;
  std::optional<std::uint64_t> largest_free_bytes{};
};

struct HeapSummary {
  LineNumber line = 0;
  /// Absent if the heading was lost, or the figures come from a heap_caps_dump.
  std::optional<std::uint32_t> caps{};
  std::vector<HeapFigures> heaps{};
  std::optional<HeapFigures> totals{};
};

/// One line of heap_caps_dump. Canaries are part of the block.
struct RawBlock {
  Address heap = 0;
  Address address = 0;
  std::uint64_t size_bytes = 0;
  bool is_free = false;
  LineNumber line = 0;
};

/// A row of the task overview, or a task's heading in the detailed tree.
struct TaskUsage {
  std::string name{};
  bool is_deleted = false;
  std::uint64_t current_bytes = 0;
  std::uint64_t peak_bytes = 0;
};

/// A frame that the user's serial monitor wrote into the log.
struct DecodedCall {
  std::string function{};
  std::string file{};
  std::uint32_t line = 0;
};

/// A task or an interrupt of a trace. Ids are small and dense.
enum class ContextId : std::uint32_t {};

struct TraceEvent {
  /// 0 for a failed allocation or free(NULL).
  Address address = 0;
  /// 0 for a free.
  std::uint64_t size_bytes = 0;
  Callers callers{};
  ContextId context{};
  std::uint8_t core = 0;
  double seconds = 0;
};

struct TraceEnd {
  double first_seconds = 0;
  double last_seconds = 0;
  /// As the device counted them.
  std::uint64_t lost_packets = 0;
  std::uint64_t unreadable_packets = 0;
  bool is_cut_off = false;
  /// The firmware ran on two cores, and the trace is of one.
  bool lacks_core = false;
};

/// Receives what a reader finds, in the order of the input. Each function may be left alone.
class DeviceListener {
 public:
  DeviceListener() = default;
  DeviceListener(const DeviceListener&) = delete;
  DeviceListener& operator=(const DeviceListener&) = delete;
  DeviceListener(DeviceListener&&) = delete;
  DeviceListener& operator=(DeviceListener&&) = delete;
  virtual ~DeviceListener() = default;

  /// In a log: where the next piece of heap output or boot message begins.
  virtual void on_line(LineNumber /*line*/) {}
  /// The device restarted. May come several times for one restart.
  virtual void on_boot() {}
  /// The leading hexadecimal digits of the firmware's SHA-256, in lower case.
  virtual void on_elf_hash(const std::string& /*digits*/) {}
  /// Innermost first: the function at `pc`, then those that it was inlined into.
  virtual void on_decoded(Address /*pc*/, const std::vector<DecodedCall>& /*calls*/) {}
  /// Heap output other than a dump's record that could not be read.
  virtual void on_unreadable(LineNumber /*line*/) {}

  /// The uptime at the trace dump that now begins, if a log message just before it tells.
  virtual void on_dump_time(double /*uptime_seconds*/) {}
  /// Records that follow a DumpEnd begin the next dump.
  virtual void on_dump_record(const DumpRecord& /*record*/) {}
  virtual void on_dump_end(const DumpEnd& /*end*/) {}
  /// Sites that follow a SiteDumpEnd begin the next site dump.
  virtual void on_site(const SiteRecord& /*site*/) {}
  virtual void on_site_dump_end(const SiteDumpEnd& /*end*/) {}
  virtual void on_leak_check(const LeakCheck& /*check*/) {}
  virtual void on_incident(const Incident& /*incident*/) {}
  virtual void on_heap_summary(const HeapSummary& /*summary*/) {}
  /// The heading of one heap in a heap_caps_dump.
  virtual void on_raw_heap(Address /*heap*/) {}
  virtual void on_raw_block(const RawBlock& /*block*/) {}
  virtual void on_task(const TaskUsage& /*task*/) {}
  /// An ALLOC line of the task most recently announced.
  virtual void on_task_block(Address /*address*/, std::uint64_t /*size_bytes*/) {}

  /// Comes before the context's first event, and again if a better name turns up.
  virtual void on_context(ContextId /*id*/, const std::string& /*name*/, bool /*is_interrupt*/) {}
  virtual void on_allocation(const TraceEvent& /*event*/) {}
  virtual void on_free(const TraceEvent& /*event*/) {}
  /// Only for a trace that has heap tracing in it.
  virtual void on_trace_end(const TraceEnd& /*end*/) {}
};

}  // namespace heapvet::model
