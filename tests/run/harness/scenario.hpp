// Naming a scenario of one of the programs in tests/run/programs, and finding its marked lines.
#pragma once

#include <string>

#include "tests/run/harness/process.hpp"

namespace heapvet::run_test {

struct Scenario {
  /// The source file's name, such as "overflow.c".
  std::string source = {};
  std::string name = {};
  Arguments arguments = {};
  /// Or, for a program that is linked with heapvet's library, its level.
  std::string optimization = "O2";

  [[nodiscard]] Arguments command() const;

  /// Where the last `// MARK` comment before the end of the scenario is, as "overflow.c:12".
  /// A scenario with no name stands for the whole file. Throws if there is no such comment.
  [[nodiscard]] std::string marked(const std::string& mark) const;
};

/// The path of a program or plugin that was built from tests/run/programs.
std::string built_program(const std::string& name, const std::string& optimization = "O2");

/// Where the last line of the file at `path` that contains `text` is. Throws if there is none.
std::string location_of_text(const std::string& path, const std::string& text);

}  // namespace heapvet::run_test
