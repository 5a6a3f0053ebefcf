#include "ports/posix/preload/system/journal_writer.hpp"

#include <algorithm>
#include <array>
#include <atomic>

#include "ports/posix/preload/system/kernel.hpp"
#include "ports/posix/preload/system/thread.hpp"
#include "ports/posix/preload/system/zone.hpp"

extern "C" [[gnu::visibility("hidden")]] void heapvet_snapshot_entry();

namespace heapvet::preload::journal_writer {
namespace {

using journal::RecordHeader;
using journal::RecordId;

constinit Zone zone;
constinit Range mapped;
constinit std::size_t capacity_bytes = 0;
constinit RecordId image = RecordId::none;
constinit int image_pid = 0;
constinit std::uint64_t unreported_events = 0;
constinit journal::Shared unshared;
constinit std::array<char, 4096> executable{};

journal::Header& header() {
  return *static_cast<journal::Header*>(pointer_to(mapped.start));
}

/// Growing a mapping of a file needs no descriptor.
bool map_up_to(std::size_t end) {
  constexpr std::size_t step_bytes = std::size_t{256} << 10;
  if (end > capacity_bytes) {
    return false;
  }
  const std::size_t bytes = align_up(end, step_bytes);
  if (end > mapped.size() && kernel(SYS_mremap, mapped.start, mapped.size(), bytes, 0) > 0) {
    mapped.end = mapped.start + bytes;
  }
  return end <= mapped.size();
}

/// Whoever sets a record's size owns it. A writer that dies then leaves a gap of known length.
RecordHeader* claim(std::uint32_t bytes) {
  const Busy busy;
  const Locked locked;
  const std::atomic_ref hint{header().end_hint};
  for (std::size_t offset = hint.load(); map_up_to(offset + bytes);) {
    auto* record = static_cast<RecordHeader*>(pointer_to(mapped.start + offset));
    std::uint32_t taken = 0;
    if (std::atomic_ref{record->size_bytes}.compare_exchange_strong(taken, bytes)) {
      hint.store(static_cast<std::uint32_t>(offset + bytes));
      return record;
    }
    offset += align_up(taken, journal::record_alignment);
  }
  std::atomic_ref{header().dropped}.fetch_add(1);
  return nullptr;
}

/// Raises `highest` to `value`, and returns what it was.
std::uint64_t raise_to(std::uint64_t value, std::uint64_t& highest) {
  const std::atomic_ref shared_highest{highest};
  std::uint64_t seen = shared_highest.load();
  while (seen < value && !shared_highest.compare_exchange_weak(seen, value)) {
  }
  return seen;
}

void announce(RecordId parent, std::uint64_t events) {
  const long length =
      kernel(SYS_readlink, "/proc/thread-self/exe", executable.data(), executable.size());
  image = RecordId::none;
  image_pid = process_id();
  journal::Start* start = append(
      journal::Start{events, image_pid, parent, reinterpret_cast<Address>(&heapvet_snapshot_entry)},
      std::string_view{executable.data(), static_cast<std::size_t>(std::max(length, 0L))});
  image = id_of(start);
  heap_events = start != nullptr ? &start->heap_events : &unreported_events;
}

}  // namespace

constinit std::uint64_t* heap_events = &unreported_events;
constinit journal::Shared* shared = &unshared;

bool attach(const char* path) {
  const File file(path, O_RDWR);
  journal::Header found;
  if (kernel(SYS_pread64, file.descriptor(), &found, sizeof found, 0) != sizeof found ||
      found.magic != journal::magic || found.version != journal::version) {
    return false;
  }
  // It is mapped as it fills, as the program may limit its address space. A zone has room to grow.
  const Address start = zone.extend(page_bytes);
  if (start == 0 || kernel(SYS_mmap, start, page_bytes, PROT_READ | PROT_WRITE,
                           MAP_SHARED | MAP_FIXED, file.descriptor(), 0) < 0) {
    return false;
  }
  mapped = {start, start + page_bytes};
  capacity_bytes = found.capacity_bytes;
  shared = &header().shared;
  announce(RecordId::none, unreported_events);
  return true;
}

bool move_to(const char* path) {
  const File file(path, O_RDWR);
  return kernel(SYS_mmap, mapped.start, mapped.size(), PROT_READ | PROT_WRITE,
                MAP_SHARED | MAP_FIXED, file.descriptor(), 0) > 0;
}

void announce_fork() {
  if (is_attached()) {
    announce(image, 0);
  }
}

bool is_attached() {
  return mapped.start != 0;
}

bool is_own_process() {
  return process_id() == image_pid;
}

Range mapping() {
  return mapped;
}

journal::Settings settings() {
  return is_attached() ? header().settings : journal::Settings{};
}

bool claim_highest_peak(std::size_t bytes) {
  return raise_to(bytes, header().highest_peak_bytes) <= bytes;
}

bool claim_profile(std::uint64_t rank) {
  return raise_to(rank, header().highest_profile_rank) < rank;
}

bool has_room_to_spare() {
  constexpr std::size_t reserve_bytes = std::size_t{64} << 20;
  return is_attached() &&
         2 * std::size_t{std::atomic_ref{header().end_hint}.load()} + reserve_bytes <
             capacity_bytes;
}

void* append_bytes(journal::RecordType type, std::span<const std::byte> body,
                   std::span<const std::byte> trailer) {
  const std::size_t bytes =
      align_up(sizeof(RecordHeader) + body.size() + trailer.size(), journal::record_alignment);
  RecordHeader* record = is_attached() ? claim(static_cast<std::uint32_t>(bytes)) : nullptr;
  if (record == nullptr) {
    return nullptr;
  }
  record->image = image;
  record->trailer_bytes = static_cast<std::uint32_t>(trailer.size());
  auto* contents = reinterpret_cast<std::byte*>(record + 1);
  std::copy(trailer.begin(), trailer.end(), std::copy(body.begin(), body.end(), contents));
  std::atomic_ref{record->type}.store(type, std::memory_order_release);
  return contents;
}

RecordId id_of(const void* body) {
  return body == nullptr
             ? RecordId::none
             : static_cast<RecordId>(address_of(body) - sizeof(RecordHeader) - mapped.start);
}

}  // namespace heapvet::preload::journal_writer
