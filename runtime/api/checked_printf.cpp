// What include/heapvet_checked_calls.h puts in place of sprintf and its kin. It is a file of its
// own, so that only a firmware that uses them links the C library's formatter.
#include <cstdarg>
#include <cstddef>
#include <cstdio>

#include "runtime/api/checked_accesses.hpp"

using namespace heapvet;

namespace {

/// Text is formatted twice only if `limit` alone does not keep it inside its block.
[[gnu::format(printf, 3, 0)]] void check_formatted(char* to, std::size_t limit, const char* format,
                                                   va_list arguments, const Origin& origin) {
  const Shadow* shadow = shadow_around(address_of(to));
  if (shadow == nullptr || shadow->first_closed(address_of(to), limit) == 0) {
    return;
  }
  va_list copy;
  va_copy(copy, arguments);
  // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): it does not follow va_copy.
  const int length = vsnprintf(nullptr, 0, format, copy);
  va_end(copy);
  if (length >= 0) {
    check_write(to, std::min(static_cast<std::size_t>(length) + 1, limit), origin);
  }
}

}  // namespace

extern "C" {

[[gnu::format(printf, 2, 0)]] int heapvet_checked_vsprintf(char* to, const char* format,
                                                           va_list arguments) {
  check_formatted(to, SIZE_MAX, format, arguments, Platform::origin());
  return vsprintf(to, format, arguments);
}

[[gnu::format(printf, 3, 0)]] int heapvet_checked_vsnprintf(char* to, std::size_t limit,
                                                            const char* format, va_list arguments) {
  check_formatted(to, limit, format, arguments, Platform::origin());
  return vsnprintf(to, limit, format, arguments);
}

[[gnu::format(printf, 2, 3)]] int heapvet_checked_sprintf(char* to, const char* format, ...) {
  const Origin origin = Platform::origin();
  va_list arguments;
  va_start(arguments, format);
  check_formatted(to, SIZE_MAX, format, arguments, origin);
  const int length = vsprintf(to, format, arguments);
  va_end(arguments);
  return length;
}

[[gnu::format(printf, 3, 4)]] int heapvet_checked_snprintf(char* to, std::size_t limit,
                                                           const char* format, ...) {
  const Origin origin = Platform::origin();
  va_list arguments;
  va_start(arguments, format);
  check_formatted(to, limit, format, arguments, origin);
  const int length = vsnprintf(to, limit, format, arguments);
  va_end(arguments);
  return length;
}
}
