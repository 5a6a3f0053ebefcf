// The files that tests read and write. Everything here throws when it fails.
#pragma once

#include <string>

namespace heapvet::run_test {

std::string read_file(const std::string& path);
void write_file(const std::string& path, const std::string& contents);

/// A new, empty folder, removed with its contents on destruction.
class ScratchDirectory {
 public:
  ScratchDirectory();
  ~ScratchDirectory();
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] std::string path_of(const std::string& name) const { return path_ + '/' + name; }

 private:
  std::string path_;
};

}  // namespace heapvet::run_test
