#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "tool/cli/os/descriptor.hpp"

namespace heapvet::cli {

/// Where a report will go. A file is replaced whole or not at all, through any symbolic links.
/// A pipe, a device or one of our own descriptors (/dev/stdout) is written to as it is.
class ReportFile {
 public:
  /// Throws Error if the report could not be written. Changes no file.
  explicit ReportFile(std::string path);

  /// Whether the path is one of the names of standard output.
  [[nodiscard]] bool is_standard_output() const { return is_standard_output_; }

  /// Whether writing one would replace the other, or mix with it on standard output.
  [[nodiscard]] bool is_same_as(const ReportFile& other) const;

  /// Throws Error.
  void write(std::string_view content) const;

 private:
  struct Temporary;

  [[noreturn]] void fail(int error_number) const;
  void open_stream(int descriptor);
  [[nodiscard]] Temporary create_temporary() const;

  std::string path_;
  /// The file to replace, unless there is a stream.
  std::filesystem::path target_;
  Descriptor stream_;
  bool is_standard_output_ = false;
};

}  // namespace heapvet::cli
