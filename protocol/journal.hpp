// The journal: how watched processes tell `heapvet run` what they saw.
//
// It is one shared mapping that every process appends records to. A process needs no descriptor
// after start-up, so closing descriptors, changing directory or being killed loses nothing that
// was already written. The tool and the preloaded library come from one build; the journal is
// never stored, and its layout may change freely as long as `version` does too.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "protocol/snapshot.hpp"

namespace heapvet::journal {

/// Names the file to map. The only setting that travels through the environment.
inline constexpr const char* path_variable = "HEAPVET_JOURNAL";

inline constexpr std::uint64_t magic = 0x6c6e726a'76706568;
inline constexpr std::uint32_t version = 5;
inline constexpr std::size_t record_alignment = 8;

inline constexpr std::uint32_t default_frames = 16;
inline constexpr std::uint32_t max_frames = 128;
inline constexpr std::uint64_t default_quarantine_bytes = std::uint64_t{16} << 20;

/// A record's distance from the start of the journal. Records refer only to earlier ones.
enum class RecordId : std::uint32_t { none = 0 };

inline constexpr std::uint64_t max_region_bytes = std::uint64_t{1} << 30;

/// Padded with NULs; a name of full length has none.
using RegionName = std::array<char, 24>;

/// Memory that malloc may use under `--chip` or `--heap-size`.
struct Region {
  std::uint32_t size_bytes = 0;
  /// By priority.
  std::array<std::uint32_t, 3> caps{};
  /// Where the chip has it. Maps and splitters are given in these addresses.
  std::uint64_t start = 0;
  RegionName name{};
};

enum class GuardSide : std::uint8_t { none, above, below };

struct GuardSettings {
  GuardSide side = GuardSide::none;
  bool keeps_alignment = false;
  /// Only the blocks of the stacks that the tool chooses are guarded.
  bool is_by_site = false;
  std::array<std::uint8_t, 5> reserved{};
};

struct GuardState {
  static constexpr std::uint32_t no_question = 0;
  static constexpr std::uint32_t closed = UINT32_MAX;
  std::uint64_t unguarded_blocks = 0;
  /// A futex. A process puts the id of a Stack here; the tool answers in that, and clears this.
  std::uint32_t question = no_question;
  std::uint32_t reserved = 0;
};

enum class GuardAnswer : std::uint32_t { none, guard, leave };

struct Settings {
  std::uint64_t quarantine_bytes = default_quarantine_bytes;
  std::uint32_t frames = default_frames;
  std::uint32_t reserved = 0;
  /// Up to the first of size 0. With none, there is no limit.
  std::array<Region, 8> regions{};
  GuardSettings guard{};
  /// The number of the allocation to fail, from 1. 0 for none.
  std::uint64_t fail_at = 0;
  /// Nonzero: each stack's first allocation gets an Attempt record.
  std::uint64_t lists_allocation_sites = 0;
};

/// What the tool and the processes tell each other while they run.
struct Shared {
  /// The tool keeps the time since the start, so that no allocation has to read a clock.
  std::uint64_t clock_ms = 0;
  /// Of all processes. Counted only for `fail_at` and `lists_allocation_sites`.
  std::uint64_t allocations = 0;
  snapshot::Exchange exchange{};
};

/// At offset 0, filled in by the tool. The first record follows it; the rest is zero.
struct Header {
  std::uint64_t magic = journal::magic;
  std::uint32_t version = journal::version;
  std::uint32_t capacity_bytes = 0;
  Settings settings;
  /// Where writers start looking for room. It may lag: a reader goes on until a size of zero.
  std::uint32_t end_hint = sizeof(Header);
  /// Records that found no room.
  std::uint32_t dropped = 0;
  /// The highest peak so far. A process with a lower one does not write its PeakSite records.
  std::uint64_t highest_peak_bytes = 0;
  /// The highest `Profile::rank` so far. Only a process with a higher one writes its profile.
  std::uint64_t highest_profile_rank = 0;
  GuardState guard{};
  Shared shared{};
};

enum class RecordType : std::uint32_t {
  /// Room was claimed, but the writer has not finished, or died.
  unfinished = 0,
  start,
  module,
  stack,
  fault,
  leak,
  peak_site,
  launch,
  signal,
  problem,
  end,
  library,
  failure,
  attempt,
  history,
  scene,
  account,
  map,
  profile,
};

/// Starts each record. Then comes the struct that `type` names, then that struct's trailer.
struct RecordHeader {
  /// Of the whole record; a multiple of `record_alignment`.
  std::uint32_t size_bytes;
  /// Stored last, with release order.
  RecordType type;
  /// The Start record of the process image that wrote this; none in a Start record.
  RecordId image;
  std::uint32_t trailer_bytes;
};

/// Padded with NULs; a name of full length has none. Arbitrary bytes. Empty when unknown.
using TaskName = std::array<char, 24>;

/// A process image came under watch. Trailer: the path of its executable.
struct Start {
  static constexpr RecordType type = RecordType::start;
  /// Allocations plus frees. Kept current while the process runs.
  std::uint64_t heap_events;
  std::int32_t pid;
  /// The image that forked this one; none after exec.
  RecordId forked_from;
  /// See protocol/snapshot.hpp.
  std::uint64_t snapshot_entry = 0;
};

/// A loaded ELF file. Trailer: its absolute path, or a name such as "linux-vdso.so.1".
struct Module {
  static constexpr RecordType type = RecordType::module;
  /// Run-time address minus the address in the ELF file.
  std::uint64_t load_bias;
  /// When the file that was loaded was written, in nanoseconds of the file system's clock. It tells
  /// that file from a later build at the same path. 0 if unknown; -1 if it was already gone.
  std::int64_t written_ns;
};

struct Frame {
  std::uint64_t pc;
  /// None for code outside any ELF file.
  RecordId module;
  /// Zero: `pc` is a return address, so the call is at `pc - 1`. Otherwise it is the instruction.
  std::uint32_t is_exact;
};

/// Trailer: Frames, innermost first, none of them heapvet's own.
struct Stack {
  static constexpr RecordType type = RecordType::stack;
  /// Nonzero: the site table was full, so this stands for any number of stacks and has no frames.
  std::uint32_t is_other;
  GuardAnswer guard_answer;
};

/// Who did something. `stack` is none when that is unknown or did not happen.
struct Actor {
  RecordId stack;
  TaskName task;
};

enum class FaultKind : std::uint8_t {
  overflow,
  underflow,
  use_after_free,
  uninitialized_use,
  double_free,
  invalid_free,
  mismatched_free,
  heap_structure,
};

/// The functions that made a block, or that were used to release it.
enum class Family : std::uint8_t {
  malloc,
  new_object,
  new_array,
  aligned_new_object,
  aligned_new_array,
};

/// What the process was doing when the fault came to light.
enum class Occasion : std::uint8_t {
  /// Any allocating function.
  allocate,
  /// free or operator delete; `Fault::released_as` says which.
  release,
  reallocate,
  usable_size,
  /// The check of the whole heap as the process ends or calls exec. There is no `detected` stack.
  final_check,
  /// The instruction at the top of `accessed` crashed.
  crash,
  /// The program asked its library for a check.
  integrity_check,
  /// A guard page stopped the instruction at the top of `accessed`.
  read,
  write,
};

/// What `Fault::address` is.
enum class Evidence : std::uint8_t {
  /// The first changed byte of a canary, a fill or the heap's own words. `found` starts there.
  changed_bytes,
  /// The pointer that was passed in. With no block, `Fault::place` says where it points.
  pointer,
  /// A pointer made of 0xFE or 0xCE bytes, which the program followed or passed to free.
  poison_pointer,
  /// The address whose access crashed: in a freed block, or just outside a live one.
  access,
};

enum class Place : std::uint8_t { unknown, heap, stack, static_data };

struct Fault {
  static constexpr RecordType type = RecordType::fault;
  std::uint64_t address;
  /// The block to blame as the program knows it; 0 when there is none.
  std::uint64_t block_address;
  std::uint64_t block_size_bytes;
  /// From the first changed byte to the last, as far as can be told.
  std::uint64_t damaged_bytes;
  /// For a sized delete whose size is not the block's; otherwise 0.
  std::uint64_t claimed_size_bytes;
  /// How often this kind of fault was seen with these stacks. Kept current.
  std::uint64_t count;
  Actor allocated;
  /// For a double free, the first free; the second is `detected`.
  Actor freed;
  Actor accessed;
  Actor detected;
  /// The first min(damaged_bytes, 32) changed bytes.
  std::array<std::uint8_t, 32> found;
  FaultKind kind;
  Occasion occasion;
  Evidence evidence;
  Place place;
  Family allocated_as;
  Family released_as;
  /// The block is the likeliest one, not a proven one.
  bool block_is_inferred;
  /// The damage runs on into the next block, so `damaged_bytes` is a lower bound.
  bool reaches_next_block;
};

/// The lost blocks of one allocating stack. A forked process reports only blocks that it made.
struct Leak {
  static constexpr RecordType type = RecordType::leak;
  std::uint64_t bytes;
  std::uint64_t blocks;
  /// The part of the above that other lost blocks point to.
  std::uint64_t indirect_bytes;
  std::uint64_t indirect_blocks;
  std::uint64_t smallest_bytes;
  std::uint64_t largest_bytes;
  /// The task is empty if the blocks come from several.
  Actor allocated;
  std::uint32_t reserved;
};

/// What one stack held when its process's use peaked. Stacks below 1/4096 of it are left out.
struct PeakSite {
  static constexpr RecordType type = RecordType::peak_site;
  std::uint64_t bytes;
  std::uint64_t blocks;
  RecordId stack;
  std::uint32_t reserved;
};

enum class Level : std::uint8_t { basic, light, comprehensive };

/// The image is linked with heapvet's library, whose blocks get the checks of that level only.
struct Library {
  static constexpr RecordType type = RecordType::library;
  Level level;
  bool replaces_malloc;
  std::array<std::uint8_t, 6> reserved;
};

/// What one region had to offer.
struct Room {
  std::uint64_t size_bytes;
  std::uint64_t free_bytes;
  std::uint64_t largest_bytes;
  std::uint32_t caps;
  std::uint32_t reserved;
};

/// A chip's heap had no room for a request; the figures are from this stack's first time.
/// Trailer: PeakSites for the stacks that held most of the memory that could have served it.
struct Failure {
  static constexpr RecordType type = RecordType::failure;
  std::uint64_t size_bytes;
  std::uint64_t alignment;
  /// These three are kept current. Turns number the image's failures.
  std::uint64_t count;
  std::uint64_t last_turn;
  std::uint64_t last_heap_events;
  Actor asked;
  std::uint32_t caps;
  /// Nonzero: the heap is that of `Settings::regions`, and the request had no capabilities.
  std::uint32_t is_under_limit;
  std::uint32_t room_count;
  std::array<Room, 24> rooms;
};

/// The allocation that `Settings::fail_at` failed, or the first from its stack.
struct Attempt {
  static constexpr RecordType type = RecordType::attempt;
  std::uint64_t number;
  std::uint64_t size_bytes;
  Actor asked;
  std::uint32_t reserved;
};

/// What a stack whose use has risen holds at the final check.
/// Trailer: the bytes that it held after each step, as 64-bit numbers.
struct History {
  static constexpr RecordType type = RecordType::history;
  std::uint64_t bytes;
  std::uint64_t blocks;
  std::uint64_t step_ms;
  RecordId stack;
  std::uint32_t reserved;
};

enum class SpanState : std::uint32_t { used, free, quarantined, unlisted };

struct Neighbour {
  /// 0 when unknown.
  std::uint64_t address;
  std::uint64_t size_bytes;
  Actor allocated;
  SpanState state;
};

/// A small block that keeps free space apart.
struct Splitter {
  std::uint64_t address;
  std::uint64_t size_bytes;
  /// What freeing it alone would give.
  std::uint64_t hole_bytes;
  Actor allocated;
  std::uint32_t reserved;
};

/// The circumstances of a Fault or a Failure, when it was first seen. Trailer: Splitters.
struct Scene {
  static constexpr RecordType type = RecordType::scene;
  RecordId finding;
  std::uint32_t reserved;
  /// As in a Sample.
  std::uint64_t time;
  Neighbour below;
  Neighbour above;
  /// What freeing all the splitters would give.
  std::uint64_t joined_bytes;
};

struct Usage {
  std::uint64_t bytes;
  std::uint64_t blocks;

  constexpr void operator+=(Usage more) { *this = {bytes + more.bytes, blocks + more.blocks}; }
  constexpr void operator-=(Usage less) { *this = {bytes - less.bytes, blocks - less.blocks}; }
};

/// What one stack, or else one task, did with the heap.
struct Account {
  static constexpr RecordType type = RecordType::account;
  Usage live;
  Usage at_peak;
  Usage total;
  std::uint64_t most_bytes;
  /// The sum over its freed blocks, in heap events. It means nothing if `lacks_births`.
  std::uint64_t lifetimes;
  /// A stack or a task. With neither, it stands for the tasks that are not listed.
  Actor who;
  /// The number by which the image's Spans and Holdings name it.
  std::uint32_t owner;
  bool lacks_births;
  bool has_ended;
  std::array<std::uint8_t, 6> reserved;
};

struct Span {
  static constexpr std::uint32_t no_owner = UINT32_MAX;
  std::uint64_t address;
  std::uint64_t size_bytes;
  std::uint32_t blocks;
  /// These need not have an Account.
  std::uint32_t site;
  std::uint32_t task;
  SpanState state;
};

/// One region. Trailer: Spans, in address order.
struct Map {
  static constexpr RecordType type = RecordType::map;
  std::uint64_t start;
  std::uint64_t size_bytes;
  /// 0 if no span is free.
  std::uint64_t largest_free_bytes;
  RegionName name;
  /// Nonzero: taken when an allocation first failed, and not at the final check.
  std::uint64_t is_from_failure;
};

struct Sample {
  /// Allocations plus frees so far. A forked child counts on from its parent.
  std::uint64_t time;
  std::uint64_t bytes;
};

inline constexpr std::size_t max_samples = 512;

/// What an owner held in a run of samples. In those that no Holding covers it held nothing.
struct Holding {
  std::uint64_t bytes;
  std::uint32_t owner;
  std::uint16_t first_sample;
  std::uint16_t end_sample;
};

/// Follows the image's Accounts and Maps. Trailer: Holdings; none if there were too many to keep.
struct Profile {
  static constexpr RecordType type = RecordType::profile;
  /// Rises with the peak.
  std::uint64_t rank;
  Sample peak;
  std::uint64_t sample_count;
  /// In order of time. The last is of the final check.
  std::array<Sample, max_samples> samples{};
};

/// An exec or spawn is about to be tried. Trailer: the program as the caller named it.
/// Unless it failed, a later Start with this pid and no `forked_from` shows that it was watched.
struct Launch {
  static constexpr RecordType type = RecordType::launch;
  /// Of the process that will run the program. A spawn fills it in when it returns.
  std::int32_t pid;
  /// Set afterwards if the call failed.
  bool failed;
  /// The writing image ends here, with its heap checked and no End record. Leaks are not sought.
  bool replaces_image;
  std::uint16_t reserved;
};

/// The process is dying of a signal.
struct Signal {
  static constexpr RecordType type = RecordType::signal;
  /// The address that could not be accessed, if `has_address`.
  std::uint64_t address;
  Actor at;
  std::int32_t number;
  bool has_address;
  /// A Fault record gives the cause.
  bool is_explained;
  std::array<std::uint8_t, 6> reserved;
};

enum class ProblemKind : std::uint32_t {
  /// The program brings its own malloc, so its heap was not watched.
  own_allocator,
  /// The memory map or the list of threads could not be read, so leaks were not sought.
  roots_unreadable,
  /// A thread would not stop, so leaks were not sought.
  thread_not_stopped,
  /// There was no memory for the leak scan.
  scan_out_of_memory,
  /// The final check itself crashed, or the process crashed inside the allocator.
  check_interrupted,
  /// Damage destroyed the records of some blocks, which can no longer be checked or found lost.
  blocks_destroyed,
  /// heapvet ended the process because its heap was damaged over and over.
  too_many_faults,
};

/// Something that limits what the report can say.
struct Problem {
  static constexpr RecordType type = RecordType::problem;
  ProblemKind kind;
  std::uint32_t reserved;
};

/// The process ended and its heap was checked. Sizes are as requested, without overhead.
struct End {
  static constexpr RecordType type = RecordType::end;
  std::uint64_t peak_bytes;
  std::uint64_t peak_blocks;
  /// Live blocks that are still pointed to.
  std::uint64_t reachable_bytes;
  std::uint64_t reachable_blocks;
  /// If false, a Problem record says why.
  bool leaks_were_sought;
  std::array<std::uint8_t, 7> reserved;
};

/// Record bodies are laid end to end, so each must keep the next one aligned.
template <class... Bodies>
inline constexpr bool keep_alignment = ((sizeof(Bodies) % record_alignment == 0) && ...);
static_assert(keep_alignment<Header, RecordHeader, Start, Module, Frame, Stack, Fault, Leak,
                             PeakSite, Library, Failure, Launch, Signal, Problem, End, Attempt,
                             History, Scene, Account, Map, Profile>);

}  // namespace heapvet::journal
