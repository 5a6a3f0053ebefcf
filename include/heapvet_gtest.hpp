// Scopes for GoogleTest.
#pragma once

#include <gtest/gtest.h>

#include "heapvet.hpp"

/// The test fails if the rest of the enclosing block leaks, or holds more than `peak_limit` bytes.
#define HEAPVET_EXPECT_PEAK(peak_limit) \
  ::heapvet::TestScope HEAPVET_NAME_AT(__LINE__)(__FILE__, __LINE__, peak_limit)
#define HEAPVET_EXPECT_NO_LEAKS() HEAPVET_EXPECT_PEAK(HEAPVET_ANY_PEAK)

#define HEAPVET_NAME_AT(line) HEAPVET_NAME_WITH(line)
#define HEAPVET_NAME_WITH(line) heapvet_scope_##line

namespace heapvet {

class TestScope {
 public:
  TestScope(const char* file, int line, size_t peak_limit, uint32_t flags = 0)
      : file_(file), line_(line), peak_limit_(peak_limit), scope_(flags) {}
  TestScope(const TestScope&) = delete;
  TestScope& operator=(const TestScope&) = delete;
  TestScope(TestScope&&) = delete;
  TestScope& operator=(TestScope&&) = delete;

  ~TestScope() {
    const heapvet_verdict_t verdict = scope_.end(peak_limit_);
    const heapvet_scope_result_t& result = scope_.result();
    if (verdict == HEAPVET_NOT_CHECKED) {
      ADD_FAILURE_AT(file_, line_) << "The heap could not be checked; the line above says why.";
    }
    if (result.leaks.blocks != 0) {
      ADD_FAILURE_AT(file_, line_) << "Leaked " << result.leaks.bytes << " bytes in "
                                   << result.leaks.blocks << " blocks" << advice();
    }
    if (result.peak_bytes > peak_limit_) {
      ADD_FAILURE_AT(file_, line_) << "Peaked at " << result.peak_bytes
                                   << " bytes, over the limit of " << peak_limit_ << advice();
    }
  }

 private:
  static const char* advice() {
    return ". The heapvet: lines above give the sites, and `heapvet report` their source lines.";
  }

  const char* file_;
  int line_;
  size_t peak_limit_;
  Scope scope_;
};

}  // namespace heapvet
