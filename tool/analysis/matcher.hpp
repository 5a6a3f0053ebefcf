// Recognizes a finding in the reports of other runs, devices and builds.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "tool/model/comparison.hpp"

namespace heapvet::analysis {

/// A fault, crash, error path or leak site. It points into its report.
struct Finding {
  model::FindingType type;
  std::size_t index;
  /// "leak", "crash", "error-path" or a kind of fault.
  std::string kind;
  const model::Explanation* explanation;
  const model::Actor* at;
  /// For a leak.
  model::Usage usage{};
  /// The frame that gives it a function and a file. Without one, it is known by its addresses or
  /// its blocks' size, which a rebuild changes.
  std::optional<model::FrameId> anchor{};
};

/// Findings are the same if they have one kind, function and file. Lines, addresses and callers
/// count for nothing, since edits, inlining and the depth of recorded stacks change them. Neither
/// do directories, unless one report has namesakes; those pair up by how alike their paths end.
///
/// A log names a fault's owner only if a dump lists the block, so a fault with an owner is also the
/// same as one without that was noticed in the same function.
class Matcher {
 public:
  /// Dense, from 0, in the order first met.
  using Identity = std::size_t;
  using Groups = std::map<Identity, std::vector<Finding>>;

  /// The findings of `report`, under the identities that they had in earlier calls, or new ones.
  [[nodiscard]] Groups group(const model::Report& report);
  /// Warnings of the first few files that were paired by their names alone.
  [[nodiscard]] std::vector<std::string> doubts() const;

 private:
  struct Known {
    std::string path;
    Identity identity;
  };
  /// By the path spelt backward, so that those that end alike lie together.
  using KnownFiles = std::multimap<std::string, Known>;
  struct Witnessed {
    explicit Witnessed(Identity first) : identity(first) {}
    Identity identity;
    bool has_owner = false;
  };
  using ByPath = std::map<std::string, std::vector<Finding>>;

  /// Moves the findings to `groups`.
  void pair_up(ByPath& namesakes, KnownFiles& known, Groups& groups);
  [[nodiscard]] std::optional<Identity> seen_by_same_witness(const Finding& finding,
                                                             const model::Report& report) const;
  void remember_witnesses(const Groups& groups, const model::Report& report);

  /// By kind and function.
  std::map<std::string, KnownFiles> known_;
  /// The first fault that each function noticed, by kind and function.
  std::map<std::string, Witnessed> witnesses_;
  std::set<std::pair<std::string, std::string>> loosely_paired_;
  Identity next_ = 0;
};

[[nodiscard]] model::Usage total_of(const std::vector<Finding>& findings);

}  // namespace heapvet::analysis
