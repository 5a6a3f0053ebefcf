// Whether a file can serve as the firmware that a log's addresses are looked up in.
#pragma once

#include <string>

namespace heapvet::symbols {

struct FirmwareFile {
  /// Of the whole file, in lower-case hexadecimal: what ESP-IDF prints the start of.
  std::string sha256{};
  bool has_debug_information = false;
  unsigned pointer_bytes = 4;
};

/// Throws std::runtime_error, naming the file, the cause and the remedy, unless `path` is a whole,
/// linked ELF file.
[[nodiscard]] FirmwareFile inspect_firmware(const std::string& path);

}  // namespace heapvet::symbols
