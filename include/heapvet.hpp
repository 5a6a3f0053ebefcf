// heapvet.h's scopes for C++11 and later.
#pragma once
// NOLINTBEGIN(modernize-use-nodiscard): C++11 has no such attribute.

#include "heapvet.h"

namespace heapvet {

/// Begins a scope. One that is never ended is checked, for leaks only, when it is destroyed, and
/// can then only print.
class Scope {
 public:
  explicit Scope(uint32_t flags = 0) : scope_(heapvet_scope_begin(flags)) {}
  ~Scope() { end(); }
  Scope(const Scope&) = delete;
  Scope& operator=(const Scope&) = delete;
  Scope(Scope&&) = delete;
  Scope& operator=(Scope&&) = delete;

  /// Later calls give the first one's verdict.
  heapvet_verdict_t end(size_t peak_limit = HEAPVET_ANY_PEAK) {
    if (is_open_) {
      is_open_ = false;
      verdict_ = heapvet_scope_end(scope_, peak_limit, &result_);
    }
    return verdict_;
  }

  /// Empty until the end.
  const heapvet_scope_result_t& result() const { return result_; }

 private:
  heapvet_scope_t scope_;
  heapvet_scope_result_t result_{};
  heapvet_verdict_t verdict_ = HEAPVET_NOT_CHECKED;
  bool is_open_ = true;
};

}  // namespace heapvet
// NOLINTEND(modernize-use-nodiscard)
