#include "tests/run/harness/files.hpp"

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <stdexcept>
#include <system_error>

namespace heapvet::run_test {

std::string read_file(const std::string& path) {
  std::ifstream file{path, std::ios::binary};
  if (!file) {
    throw std::runtime_error{"cannot read " + path};
  }
  return {std::istreambuf_iterator<char>{file}, {}};
}

void write_file(const std::string& path, const std::string& contents) {
  if (!(std::ofstream{path, std::ios::binary} << contents << std::flush)) {
    throw std::runtime_error{"cannot write " + path};
  }
}

ScratchDirectory::ScratchDirectory()
    : path_{std::filesystem::temp_directory_path() / "heapvet-test-XXXXXX"} {
  if (mkdtemp(path_.data()) == nullptr) {
    throw std::system_error{errno, std::generic_category(), path_};
  }
}

ScratchDirectory::~ScratchDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace heapvet::run_test
