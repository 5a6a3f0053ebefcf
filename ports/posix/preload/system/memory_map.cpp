#include "ports/posix/preload/system/memory_map.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "ports/posix/preload/system/text.hpp"

namespace heapvet::preload {
namespace {

/// Longer than any line. Not on the stack, which may be a small one for signals.
constinit std::array<char, 5 * page_bytes> buffer{};

Address parse_hex(std::string_view digits) {
  Address value = 0;
  for (const char digit : digits) {
    value = value * 16 + static_cast<Address>(digit <= '9' ? digit - '0' : digit - 'a' + 10);
  }
  return value;
}

}  // namespace

std::optional<Mapping> MemoryMapReader::next() {
  while (unread_.find('\n') == std::string_view::npos) {
    std::copy(unread_.begin(), unread_.end(), buffer.begin());
    const std::size_t added = file_.read(std::span{buffer}.subspan(unread_.size())).size();
    if (added == 0) {
      return std::nullopt;
    }
    unread_ = {buffer.data(), unread_.size() + added};
  }
  std::string_view line = take_until(unread_, '\n');
  Mapping mapping;
  mapping.range.start = parse_hex(take_until(line, '-'));
  mapping.range.end = parse_hex(take_until(line, ' '));
  const std::string_view permissions = take_until(line, ' ');
  mapping.is_readable = permissions.starts_with('r');
  mapping.is_writable = permissions.find('w') != std::string_view::npos;
  mapping.is_shared = permissions.ends_with('s');
  constexpr int offset_device_inode = 3;
  for (int field = 0; field != offset_device_inode; ++field) {
    take_until(line, ' ');
  }
  line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
  mapping.name = line;
  return mapping;
}

}  // namespace heapvet::preload
