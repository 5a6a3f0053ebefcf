#include "tool/read/svdat/layout.hpp"

#include <fmt/core.h>

#include <charconv>
#include <stdexcept>
#include <string>

#include "tool/model/limits.hpp"
#include "tool/read/svdat/packet.hpp"

namespace heapvet::read::svdat {
namespace {

constexpr std::size_t max_cores = 16;
constexpr std::size_t max_header_bytes = 64 * 1024;
constexpr std::uint64_t max_offset = std::uint64_t{1} << 62U;

struct Header {
  bool is_interleaved = false;
  /// Of each core's stream, from the header's end. Empty unless they are concatenated.
  std::vector<std::uint64_t> offsets{};
};

[[noreturn]] void reject(const ByteWindow& window, std::string_view cause) {
  throw std::runtime_error{fmt::format("{} {}", window.source().name(), cause)};
}

/// Without its ending or trailing blanks. Valid until the window is extended.
std::string_view take_header_line(ByteWindow& window) {
  while (window.bytes().find('\n') == std::string_view::npos) {
    if (window.bytes().size() > max_header_bytes || !window.extend()) {
      reject(window, "has a header that does not end; capture the trace again");
    }
  }
  const std::string_view line = window.bytes().substr(0, window.bytes().find('\n'));
  window.consume(line.size() + 1);
  return line.substr(0, line.find_last_not_of(" \t\r") + 1);
}

void add_offset(const ByteWindow& window, std::string_view line, Header& header) {
  const std::string_view digits = line.substr(line.find_last_of(" \t") + 1);
  std::uint64_t offset = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), offset);
  const bool is_in_order = header.offsets.empty() || offset >= header.offsets.back();
  if (error != std::errc{} || end != digits.data() + digits.size() || offset > max_offset ||
      !is_in_order || header.offsets.size() == max_cores) {
    reject(window, fmt::format("has an impossible line in its header: '{}'", line));
  }
  header.offsets.push_back(offset);
}

Header read_header(ByteWindow& window) {
  Header header;
  if (window.starts_with(sync_bytes)) {
    return header;
  }
  if (window.bytes().empty()) {
    reject(window, "is empty; check that tracing was started, and stopped before this was read");
  }
  if (!window.starts_with(";\n") && !window.starts_with(";\r\n")) {
    reject(window, "is not a SystemView trace: it starts with neither a ';' header nor a sync");
  }
  take_header_line(window);
  for (auto line = take_header_line(window); line != ";"; line = take_header_line(window)) {
    if (!line.starts_with(';')) {
      reject(window, "has a header that does not end; capture the trace again");
    }
    if (line.starts_with("; Offset Core")) {
      add_offset(window, line, header);
    }
    header.is_interleaved = header.is_interleaved || line == "; ESP_Extension";
  }
  const bool sync_comes_next = header.offsets.empty() || header.offsets.front() == 0;
  if (sync_comes_next && !window.starts_with(sync_bytes) &&
      !sync_bytes.starts_with(window.bytes())) {
    reject(window, "has no sync after its header; if it was copied as text, copy it as binary");
  }
  return header;
}

/// The cores' parts are read side by side. Where the source can be read only once, that means
/// holding all but the last in memory.
std::vector<StreamStart> split_cores(ByteWindow window, const std::vector<std::uint64_t>& offsets) {
  const std::uint64_t header_bytes = window.consumed_bytes();
  window.skip(offsets.front());
  std::vector<StreamStart> streams;
  for (std::size_t core = 0; core + 1 < offsets.size(); ++core) {
    const std::uint64_t size_bytes = offsets[core + 1] - offsets[core];
    if (auto rest = window.source().reopen_at(header_bytes + offsets[core + 1])) {
      window.end_after(size_bytes);
      streams.push_back({std::exchange(window, ByteWindow{std::move(rest)}), core});
    } else if (offsets.back() - offsets.front() > model::limits::held_trace_bytes) {
      reject(window, fmt::format("has its last core past the limit of {} MiB for a pipe or a "
                                 "socket; save it as a file",
                                 model::limits::held_trace_bytes >> 20U));
    } else {
      streams.push_back({window.split_off(size_bytes), core});
    }
  }
  streams.push_back({std::move(window), offsets.size() - 1});
  return streams;
}

}  // namespace

std::vector<StreamStart> find_streams(std::vector<std::unique_ptr<ByteSource>> sources) {
  if (sources.size() > max_cores) {
    throw std::runtime_error{
        fmt::format("a trace has one file for each core, and {} is too many", sources.size())};
  }
  std::vector<StreamStart> streams;
  for (auto& source : sources) {
    ByteWindow window{std::move(source)};
    const Header header = read_header(window);
    if (sources.size() > 1 && (header.is_interleaved || header.offsets.size() > 1)) {
      reject(window, "holds the trace of every core; give it alone");
    }
    if (header.offsets.size() > 1) {
      return split_cores(std::move(window), header.offsets);
    }
    const auto core = static_cast<std::uint8_t>(streams.size());
    streams.push_back(
        {std::move(window), header.is_interleaved ? std::nullopt : std::optional{core}});
  }
  return streams;
}

}  // namespace heapvet::read::svdat
