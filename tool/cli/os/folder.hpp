#pragma once

#include <string>
#include <vector>

namespace heapvet::cli {

struct FolderListing {
  /// Regular files at any depth, as paths within the folder, in order. Names that start with a dot
  /// are left out.
  std::vector<std::string> files{};
  /// Why a part of it could not be listed.
  std::vector<std::string> complaints{};
};

[[nodiscard]] bool is_folder(const std::string& path);

/// Follows links, and enters each folder once. Throws Error past the limit on entries.
[[nodiscard]] FolderListing list_folder(const std::string& path);

}  // namespace heapvet::cli
