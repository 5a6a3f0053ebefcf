// This process's end of the journal. Appending never allocates, and is safe after vfork.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstring>
#include <span>
#include <string_view>

#include "protocol/journal.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload::journal_writer {

/// Maps the journal at `path` and announces this image. Without one, records go nowhere.
bool attach(const char* path);

/// In a snapshot's copy of the process: goes on in the copy of the journal at `path`.
bool move_to(const char* path);

/// In a forked child.
void announce_fork();

[[nodiscard]] bool is_attached();

/// False in a child that shares or copied this memory without running the fork handlers.
[[nodiscard]] bool is_own_process();

[[nodiscard]] Range mapping();
[[nodiscard]] journal::Settings settings();

/// Whether `bytes` is the highest peak of any process so far.
[[nodiscard]] bool claim_highest_peak(std::size_t bytes);

/// Whether `rank` is above that of every profile so far.
[[nodiscard]] bool claim_profile(std::uint64_t rank);

/// Whether there is room for a profile or a map, which must not crowd out findings.
[[nodiscard]] bool has_room_to_spare();

/// This image's count. The caller locks.
extern constinit std::uint64_t* heap_events;

extern constinit journal::Shared* shared;

[[nodiscard]] inline std::uint64_t clock_ms() {
  return std::atomic_ref{shared->clock_ms}.load(std::memory_order_relaxed);
}

/// Where the record's body was put, or null if there was no room.
void* append_bytes(journal::RecordType type, std::span<const std::byte> body,
                   std::span<const std::byte> trailer);

template <class Body>
Body* append(const Body& body, std::span<const std::byte> trailer = {}) {
  return static_cast<Body*>(append_bytes(Body::type, std::as_bytes(std::span{&body, 1}), trailer));
}

template <class Body>
Body* append(const Body& body, std::string_view trailer) {
  return append(body, std::as_bytes(std::span{trailer}));
}

/// `body` is what `append` returned.
[[nodiscard]] journal::RecordId id_of(const void* body);

inline void report_problem(journal::ProblemKind kind) {
  append(journal::Problem{kind, 0});
}

}  // namespace heapvet::preload::journal_writer
