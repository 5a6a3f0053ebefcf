#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "protocol/journal.hpp"
#include "tool/cli/os/descriptor.hpp"

namespace heapvet::cli {

/// The memory that watched processes write their journal to. Only the part written costs any.
class JournalFile {
 public:
  /// Throws Error.
  explicit JournalFile(const journal::Settings& settings);
  JournalFile(const JournalFile&) = delete;
  JournalFile& operator=(const JournalFile&) = delete;
  JournalFile(JournalFile&&) = delete;
  JournalFile& operator=(JournalFile&&) = delete;
  ~JournalFile();

  [[nodiscard]] std::string path() const { return file_.shared_path(); }
  [[nodiscard]] std::span<const std::byte> bytes() const { return mapping_; }
  [[nodiscard]] std::span<std::byte> shared_bytes() const { return mapping_; }
  [[nodiscard]] journal::Shared& shared() const {
    return reinterpret_cast<journal::Header*>(mapping_.data())->shared;
  }

  /// Takes on all that has been written to `other`.
  void copy_from(const JournalFile& other) const;

 private:
  Descriptor file_;
  std::span<std::byte> mapping_;
};

}  // namespace heapvet::cli
