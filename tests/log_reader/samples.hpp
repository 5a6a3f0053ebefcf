#pragma once

#include <string>
#include <vector>

namespace heapvet::test {

struct Sample {
  std::string name;
  std::string log;
  /// As a Transcript words them.
  std::vector<std::string> events;
};

/// A short log for each form that a device or a monitor prints.
const std::vector<Sample>& printed_forms();

/// The bytes of a file in tests/fixtures/logs.
std::string fixture(const std::string& name);

}  // namespace heapvet::test
