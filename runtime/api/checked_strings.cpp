// What include/heapvet_checked_calls.h puts in place of <string.h>'s functions. Each checks the
// bytes that the C standard lets it touch, and then leaves the work to the C library.
#include <cstddef>
#include <cstring>

#include "runtime/api/checked_accesses.hpp"

using namespace heapvet;

namespace {

/// The length of a string, up to `limit`. Its terminator is read too, if it comes before that.
std::size_t checked_length(const char* text, std::size_t limit, const Origin& origin) {
  std::size_t length = 0;
  while (length != limit && text[length] != '\0') {
    ++length;
  }
  check_read(text, length != limit ? length + 1 : length, origin);
  return length;
}

std::size_t checked_length(const char* text, const Origin& origin) {
  const std::size_t length = std::strlen(text);
  check_read(text, length + 1, origin);
  return length;
}

int checked_compare(const char* left, const char* right, std::size_t limit, const Origin& origin) {
  std::size_t count = 0;
  int difference = 0;
  for (bool is_done = false; !is_done && count != limit; ++count) {
    difference = static_cast<unsigned char>(left[count]) - static_cast<unsigned char>(right[count]);
    is_done = difference != 0 || left[count] == '\0';
  }
  check_read(left, count, origin);
  check_read(right, count, origin);
  return difference;
}

/// Returns the address of the copy's terminator.
char* checked_copy(char* to, const char* from, std::size_t length, const Origin& origin) {
  check_write(to, length + 1, origin);
  std::memcpy(to, from, length);
  to[length] = '\0';
  return to + length;
}

}  // namespace

extern "C" {

void* heapvet_checked_memcpy(void* to, const void* from, std::size_t bytes) {
  const Origin origin = Platform::origin();
  check_read(from, bytes, origin);
  check_write(to, bytes, origin);
  return std::memcpy(to, from, bytes);
}

void* heapvet_checked_memmove(void* to, const void* from, std::size_t bytes) {
  const Origin origin = Platform::origin();
  check_read(from, bytes, origin);
  check_write(to, bytes, origin);
  return std::memmove(to, from, bytes);
}

void* heapvet_checked_memset(void* to, int value, std::size_t bytes) {
  check_write(to, bytes, Platform::origin());
  return std::memset(to, value, bytes);
}

int heapvet_checked_memcmp(const void* left, const void* right, std::size_t bytes) {
  const Origin origin = Platform::origin();
  check_read(left, bytes, origin);
  check_read(right, bytes, origin);
  return std::memcmp(left, right, bytes);
}

const void* heapvet_checked_memchr(const void* from, int value, std::size_t bytes) {
  const void* found = std::memchr(from, value, bytes);
  check_read(from, found != nullptr ? address_of(found) - address_of(from) + 1 : bytes,
             Platform::origin());
  return found;
}

std::size_t heapvet_checked_strlen(const char* text) {
  return checked_length(text, Platform::origin());
}

std::size_t heapvet_checked_strnlen(const char* text, std::size_t limit) {
  return checked_length(text, limit, Platform::origin());
}

char* heapvet_checked_strcpy(char* to, const char* from) {
  const Origin origin = Platform::origin();
  checked_copy(to, from, checked_length(from, origin), origin);
  return to;
}

char* heapvet_checked_stpcpy(char* to, const char* from) {
  const Origin origin = Platform::origin();
  return checked_copy(to, from, checked_length(from, origin), origin);
}

char* heapvet_checked_strncpy(char* to, const char* from, std::size_t bytes) {
  const Origin origin = Platform::origin();
  checked_length(from, bytes, origin);
  check_write(to, bytes, origin);
  return std::strncpy(to, from, bytes);
}

std::size_t heapvet_checked_strlcpy(char* to, const char* from, std::size_t bytes) {
  const Origin origin = Platform::origin();
  const std::size_t length = checked_length(from, origin);
  if (bytes != 0) {
    checked_copy(to, from, std::min(length, bytes - 1), origin);
  }
  return length;
}

char* heapvet_checked_strcat(char* to, const char* from) {
  const Origin origin = Platform::origin();
  char* end = to + checked_length(to, origin);
  checked_copy(end, from, checked_length(from, origin), origin);
  return to;
}

char* heapvet_checked_strncat(char* to, const char* from, std::size_t limit) {
  const Origin origin = Platform::origin();
  char* end = to + checked_length(to, origin);
  checked_copy(end, from, checked_length(from, limit, origin), origin);
  return to;
}

std::size_t heapvet_checked_strlcat(char* to, const char* from, std::size_t bytes) {
  const Origin origin = Platform::origin();
  const std::size_t kept = checked_length(to, bytes, origin);
  const std::size_t length = checked_length(from, origin);
  if (kept != bytes) {
    checked_copy(to + kept, from, std::min(length, bytes - kept - 1), origin);
  }
  return kept + length;
}

int heapvet_checked_strcmp(const char* left, const char* right) {
  return checked_compare(left, right, SIZE_MAX, Platform::origin());
}

int heapvet_checked_strncmp(const char* left, const char* right, std::size_t limit) {
  return checked_compare(left, right, limit, Platform::origin());
}

const char* heapvet_checked_strchr(const char* text, int character) {
  const char* found = std::strchr(text, character);
  const std::size_t last =
      found != nullptr ? address_of(found) - address_of(text) : std::strlen(text);
  check_read(text, last + 1, Platform::origin());
  return found;
}

const char* heapvet_checked_strrchr(const char* text, int character) {
  checked_length(text, Platform::origin());
  return std::strrchr(text, character);
}

const char* heapvet_checked_strstr(const char* text, const char* part) {
  const Origin origin = Platform::origin();
  const std::size_t length = checked_length(part, origin);
  const char* found = std::strstr(text, part);
  check_read(
      text,
      found != nullptr ? address_of(found) - address_of(text) + length : std::strlen(text) + 1,
      origin);
  return found;
}
}
