// What the tests of `report`, `diff` and `monitor` share. Everything here throws when it fails.
#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tests/run/harness/files.hpp"
#include "tests/run/harness/process.hpp"
#include "tests/run/harness/report.hpp"

namespace heapvet::run_test {

inline std::string sample_log(const std::string& name) {
  return HEAPVET_SOURCE_DIR "/tests/fixtures/logs/" + name;
}

/// An ELF file built from firmware/, or the log of its run.
inline std::string firmware(const std::string& name) {
  return FIRMWARE_DIR "/" + name;
}

/// "sensor.c:12", for the firmware's line that ends in the comment `mark`.
std::string marked(const std::string& mark);

/// An entry of an expected.json.
struct Sample {
  std::vector<std::string> paths;
  /// Empty if there is no dump or trace.
  std::optional<std::uint64_t> leaked_bytes;
  std::uint64_t leaked_blocks = 0;
  std::optional<std::uint64_t> heap_events;
  bool incomplete = false;
  /// Each as its kind, a blank, and its address if it has one.
  std::vector<std::string> faults;
};

std::vector<Sample> samples_in(const std::string& folder);

struct Reported : Outcome {
  /// Empty if none was written.
  std::string json;
  Report report;
};

/// Adds the JSON report at `path`, if there is one, and removes the file.
Reported with_report(Outcome outcome, const std::string& path);

/// Runs `heapvet COMMAND --json FILE ARGUMENTS...` in `directory`.
Reported heapvet(const ScratchDirectory& directory, Arguments command,
                 const ProcessOptions& options = {});

/// Runs commands in a folder of its own.
class CommandTest : public testing::Test {
 public:
  Reported report(Arguments arguments, const ProcessOptions& options = {}) {
    arguments.insert(arguments.begin(), "report");
    return heapvet(directory, arguments, options);
  }

  /// In `script`, $0 is heapvet and $1 is `argument`.
  Reported shell(const std::string& script, const std::string& argument = {}) {
    return with_report(run_process({"sh", "-c", script, HEAPVET_TOOL, argument}, directory.path()),
                       directory.path_of("report.json"));
  }

  std::string file(const std::string& name, const std::string& contents) {
    shell(R"sh(mkdir -p "$(dirname "$1")")sh", name);
    write_file(directory.path_of(name), contents);
    return name;
  }

  std::string hash_line(const std::string& path) {
    return "ELF file SHA256: " + shell(R"(sha256sum <"$1")", path).output.substr(0, 9) + '\n';
  }

  ScratchDirectory directory;
};

/// Checks that `text` contains each of `parts`.
void expect_parts(const std::string& text, const std::vector<std::string>& parts);

/// Checks the JSON report and the exit status.
void expect_answer(const Reported& run, const Sample& sample);

}  // namespace heapvet::run_test
