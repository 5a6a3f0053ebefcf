#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

namespace heapvet::test {

inline std::string content_of(const std::string& path) {
  std::ostringstream content;
  content << std::ifstream{path}.rdbuf();
  return content.str();
}

inline std::string fixture(const std::string& name) {
  return FIXTURE_DIR "/" + name;
}

/// An empty directory that is removed with all its content.
class ScratchDirectory {
 public:
  ScratchDirectory() { EXPECT_NE(mkdtemp(root_.data()), nullptr); }
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;
  ~ScratchDirectory() {
    std::error_code ignored;
    std::filesystem::remove_all(root_, ignored);
  }

  [[nodiscard]] const std::string& root() const { return root_; }
  [[nodiscard]] std::string path(const std::string& name) const { return root_ + "/" + name; }

  /// Returns the file's path.
  [[nodiscard]] std::string file(const std::string& name, const std::string& content) const {
    std::ofstream{path(name)} << content;
    return path(name);
  }

  [[nodiscard]] std::string executable(const std::string& name, const std::string& content) const {
    std::filesystem::permissions(file(name, content), std::filesystem::perms::owner_all);
    return path(name);
  }

 private:
  std::string root_ = testing::TempDir() + "heapvet-XXXXXX";
};

}  // namespace heapvet::test
