// What `heapvet diff` found. Differences arrive ordered and worded.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/report.hpp"

namespace heapvet::model {

/// Which list of a report a finding is in.
enum class FindingType : std::uint8_t { fault, error_path, crash, leak };

enum class Change : std::uint8_t { added, grown, shrunk, gone, unchanged, undecided };

/// The findings of one kind in one function, before and after.
struct Difference {
  Change change = Change::unchanged;
  FindingType type = FindingType::leak;
  /// "leak", "crash", "error-path" or a kind of fault.
  std::string kind{};
  /// Of the finding that shows the change best. It, and every frame here, is in the old report if
  /// the change is `gone`, and otherwise in the new.
  std::size_t index = 0;
  /// The frame whose function and file were matched. Absent without symbols.
  std::optional<FrameId> anchor{};
  Actor at{};
  /// For leaks.
  Usage before{};
  Usage after{};
  Explanation explanation{};
};

struct Side {
  /// As the user gave it.
  std::string name{};
  Report report{};
};

struct Comparison {
  enum class Outcome : std::uint8_t { clean, worse, undecided };

  Side before{};
  Side after{};
  /// In the order of Change, then of FindingType, then the largest change first.
  std::vector<Difference> differences{};
  /// Empty unless both peaks are known.
  std::string peak_change{};
  /// Why the comparison cannot be called clean.
  std::vector<std::string> gaps{};
  std::vector<std::string> warnings{};
  Outcome outcome = Outcome::undecided;
  std::string summary{};

  [[nodiscard]] const Report& report_of(const Difference& difference) const {
    return difference.change == Change::gone ? before.report : after.report;
  }
};

}  // namespace heapvet::model
