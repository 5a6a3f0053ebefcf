// What one input may hold. docs/limits.md says what happens past each.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heapvet::model::limits {

// Logs and traces
inline constexpr std::size_t stack_frames = 256;
inline constexpr std::size_t stacks = 100'000;
inline constexpr std::size_t code_addresses = 500'000;
/// Alive in a trace, or listed in one dump.
inline constexpr std::size_t blocks = 4'000'000;
inline constexpr std::uint64_t block_bytes = 0xffff'ffff;
/// What one line may say that a site holds. The most sites then add up to less than 2^53.
inline constexpr std::uint64_t site_bytes = std::uint64_t{1} << 36U;
inline constexpr std::size_t incidents = 10'000;
inline constexpr std::size_t tasks_in_table = 4096;
inline constexpr std::size_t task_names = 65'000;
/// Of a concatenated trace, before its last core, where the input can be read only once.
inline constexpr std::uint64_t held_trace_bytes = std::uint64_t{512} << 20U;

// JSON reports
inline constexpr std::uint64_t json_bytes = std::uint64_t{1} << 30U;
inline constexpr std::size_t json_values = 40'000'000;
inline constexpr std::size_t json_string_bytes = std::size_t{16} << 20U;
/// Our own reports nest a quarter as deep.
inline constexpr std::size_t json_nesting = 64;

// Others
inline constexpr std::size_t suppression_file_bytes = std::size_t{16} << 20U;
inline constexpr std::size_t folder_entries = 100'000;

}  // namespace heapvet::model::limits
