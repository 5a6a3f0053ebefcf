#include "tool/cli/os/folder.hpp"
#include "tool/cli/error.hpp"
#include "tool/model/limits.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <set>

namespace heapvet::cli {
namespace {

namespace fs = std::filesystem;

class FolderWalk {
 public:
  explicit FolderWalk(fs::path root) : root_(std::move(root)) {}

  FolderListing list() && {
    // What links lead to comes last, so that a file has its own name and not that of `latest.log`.
    for (std::vector<fs::path> pending{""}; !pending.empty() || !links_.empty();) {
      std::vector<fs::path>& from = pending.empty() ? links_ : pending;
      const fs::path next = std::move(from.back());
      from.pop_back();
      visit(next, pending);
    }
    std::ranges::sort(listing_.files);
    std::ranges::sort(listing_.complaints);
    return std::move(listing_);
  }

 private:
  void visit(const fs::path& name, std::vector<fs::path>& pending) {
    std::error_code error;
    const fs::path real = fs::canonical(root_ / name, error);
    if (!error && !met_.insert(real).second) {
      return;
    }
    if (!error && fs::is_regular_file(real, error)) {
      listing_.files.push_back(name);
    } else if (!error && fs::is_directory(real, error)) {
      for (fs::directory_iterator entry{real, error}; !error && entry != fs::directory_iterator{};
           entry.increment(error)) {
        const std::string child = entry->path().filename();
        std::error_code seen_on_visit;
        if (!child.starts_with('.')) {
          count_entry();
          (entry->is_symlink(seen_on_visit) ? links_ : pending).push_back(name / child);
        }
      }
    }
    if (error) {
      listing_.complaints.push_back(
          fmt::format("cannot open {}: {}", (root_ / name).string(), error.message()));
    }
  }

  void count_entry() {
    if (++entries_ > model::limits::folder_entries) {
      throw Error{fmt::format("{} is past the limit of {} files and folders; name a part of it",
                              root_.string(), model::limits::folder_entries)};
    }
  }

  fs::path root_;
  std::size_t entries_ = 0;
  std::vector<fs::path> links_;
  std::set<fs::path> met_;
  FolderListing listing_;
};

}  // namespace

bool is_folder(const std::string& path) {
  std::error_code ignored;
  return path != "-" && fs::is_directory(path, ignored);
}

FolderListing list_folder(const std::string& path) {
  return FolderWalk{path}.list();
}

}  // namespace heapvet::cli
