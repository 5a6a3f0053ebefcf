#include "tool/cli/os/journal_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

/// The limit on file sizes applies to files in memory too.
std::uint32_t capacity_bytes() {
  constexpr rlim_t wanted_bytes = rlim_t{256} << 20U;
  constexpr rlim_t page_bytes = 4096;
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_FSIZE, &limit);
  if (limit.rlim_cur < page_bytes) {
    throw Error{"cannot create the journal: the limit on file size (ulimit -f) is too low"};
  }
  return static_cast<std::uint32_t>(std::min(wanted_bytes, limit.rlim_cur) / page_bytes *
                                    page_bytes);
}

}  // namespace

JournalFile::JournalFile(const journal::Settings& settings) {
  const journal::Header header{.capacity_bytes = capacity_bytes(), .settings = settings};
  file_ = Descriptor{memfd_create("heapvet-journal", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
  // If a process could shrink the file, reading the mapping would crash us.
  if (!file_.is_open() || ftruncate(file_.number(), header.capacity_bytes) != 0 ||
      fcntl(file_.number(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0) {
    throw Error{"cannot create the journal", errno};
  }
  void* start =
      mmap(nullptr, header.capacity_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file_.number(), 0);
  if (start == MAP_FAILED) {
    throw Error{"cannot map the journal", errno};
  }
  mapping_ = {static_cast<std::byte*>(start), header.capacity_bytes};
  std::memcpy(start, &header, sizeof header);
}

void JournalFile::copy_from(const JournalFile& other) const {
  const auto written = static_cast<std::size_t>(lseek(other.file_.number(), 0, SEEK_HOLE));
  std::memcpy(mapping_.data(), other.mapping_.data(), std::min(written, mapping_.size()));
}

JournalFile::~JournalFile() {
  munmap(mapping_.data(), mapping_.size());
}

}  // namespace heapvet::cli
