#pragma once

#include <string>
#include <vector>

namespace heapvet::cli {

/// `heapvet sysview`, given the arguments after that word. Reports its own errors, and returns the
/// exit status: as with ESP-IDF's script, leaks do not change it.
int sysview_command(const std::vector<std::string>& arguments);

}  // namespace heapvet::cli
