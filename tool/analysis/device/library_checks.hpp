// What the library found out on the device: lost blocks, scopes that failed, and why a request did.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tool/analysis/device/stack_store.hpp"
#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// The last search's lost blocks, and what any scope leaked.
class CheckedLeaks {
 public:
  /// Returns what is missing from the check, or nothing.
  std::string add(const model::LeakCheck& check, StackStore& stacks);

  /// They take the place of what a dump says of the same stacks, at whatever depth it recorded
  /// them. May be called again.
  void merge_into(model::Recording& recording) const;

 private:
  using Sums = std::map<std::optional<model::StackId>, model::Usage>;

  Sums lost_;
  Sums left_by_scopes_;
  bool has_checked_ = false;
};

/// The stacks of a model::FailureAccount.
struct LoggedAccount {
  std::vector<model::RecordedPeakSite> holders{};
  model::RecordedSplit split{};
};

[[nodiscard]] LoggedAccount record_account(const model::FailureAccount& account,
                                           StackStore& stacks);

/// `fault` has a request.
void explain_account(const model::FailureAccount& account, const LoggedAccount& logged,
                     StackResolver& stacks, model::Fault& fault);

}  // namespace heapvet::analysis
