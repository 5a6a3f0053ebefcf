#pragma once

#include <string>
#include <vector>

namespace heapvet::cli {

/// The application ELF files of the ESP-IDF or PlatformIO project in the working directory, as
/// sorted, relative paths. Empty anywhere else.
[[nodiscard]] std::vector<std::string> find_project_builds();

}  // namespace heapvet::cli
