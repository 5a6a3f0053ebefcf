// Refuses, before it runs, a program that would not start or would run unwatched.
#pragma once

#include <string>

namespace heapvet::cli {

/// The path that a shell would run for `name`. Throws Error if PATH holds no such file.
[[nodiscard]] std::string find_program(const std::string& name);

/// Throws an Error that says why `path` cannot be watched, if so. Follows #! lines.
void check_program(const std::string& path);

}  // namespace heapvet::cli
