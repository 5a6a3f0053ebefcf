#pragma once

#include <filesystem>
#include <span>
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

  struct Filling {
    const ReportFile* file;
    std::string content;
  };

  /// No file is replaced until all are written, and a request to stop waits until then. Streams
  /// come last and whatever became of the files, since they can block, or end the process.
  /// Throws the first Error.
  static void write_together(std::span<const Filling> fillings);

 private:
  class Temporary;

  static void replace_files(std::span<const Filling> fillings);

  [[noreturn]] void fail(int error_number) const;
  void open_stream(int descriptor);

  std::string path_;
  /// The file to replace, unless there is a stream.
  std::filesystem::path target_;
  Descriptor stream_;
  bool is_standard_output_ = false;
};

}  // namespace heapvet::cli
