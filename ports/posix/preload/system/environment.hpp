// getenv is not used: it does not work before libc's constructor, and shells replace it.
#pragma once

#include <string_view>

namespace heapvet::preload {

/// The value, if `entry` sets the variable `name`; otherwise null.
inline const char* value_in(const char* entry, std::string_view name) {
  const std::string_view text{entry};
  return text.starts_with(name) && entry[name.size()] == '=' ? entry + name.size() + 1 : nullptr;
}

/// The last value given, which is the one that the dynamic linker uses; null if there is none.
inline const char* find_variable(const char* const* environment, std::string_view name) {
  const char* found = nullptr;
  for (; environment != nullptr && *environment != nullptr; ++environment) {
    const char* value = value_in(*environment, name);
    found = value != nullptr ? value : found;
  }
  return found;
}

}  // namespace heapvet::preload
