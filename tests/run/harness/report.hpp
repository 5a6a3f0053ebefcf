// heapvet's JSON report, read the way a user's script would: with none of the tool's code.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace heapvet::run_test {

/// What the report gives as null is empty or zero here.
struct Frame {
  std::string pc;
  std::string function;
  std::string file;
  int line = 0;
};

using Stack = std::vector<Frame>;

struct Site {
  std::uint64_t bytes = 0;
  std::uint64_t blocks = 0;
  std::string verdict;
  Stack stack;
  double bytes_per_hour = 0;
};

struct Usage {
  std::uint64_t bytes = 0;
  std::uint64_t blocks = 0;
  std::vector<Site> sites;
};

struct Fault {
  std::string kind;
  std::string address;
  Stack allocated_by;
  Stack freed_by;
  Stack accessed_by;
  Stack detected_by;
  /// Of a failed request. The holders have sites only.
  std::string cause;
  std::uint64_t free_bytes = 0;
  std::uint64_t largest_free_bytes = 0;
  Usage holders;
};

struct ErrorPath {
  Stack stack;
  /// Of its consequences, with spaces between.
  std::string kinds;
  std::string command;
};

struct Report {
  int format = 0;
  bool incomplete = false;
  std::uint64_t heap_events = 0;
  std::vector<Fault> faults;
  std::size_t crashes = 0;
  Usage leaks;
  Usage peak;
  /// Sites only.
  Usage growth;
  Stack injected;
  std::vector<ErrorPath> error_paths;
};

/// Throws if `text` is not JSON or lacks a key that every report has.
Report parse_report(const std::string& text);

/// As "overflow.c:12", with no folder.
std::string location_of(const Frame& frame);

/// That of the innermost frame; empty for an empty stack.
std::string location_of(const Stack& stack);

std::vector<std::string> locations_in(const Stack& stack);

}  // namespace heapvet::run_test
