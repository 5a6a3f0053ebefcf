// Programs from the distribution, which nobody here wrote or built.

#include <gtest/gtest.h>

#include <cstdint>
#include <stdexcept>
#include <string>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

const std::string workloads = HEAPVET_SOURCE_DIR "/tests/run/workloads/";

std::string numbered_lines(int count, int seed) {
  std::string text;
  for (int line = 0; line < count; ++line) {
    text += "reading " + std::to_string(line) + " is " + std::to_string(line * seed % 11) + '\n';
  }
  return text;
}

Arguments prepare_lua(const ScratchDirectory& /*directory*/) {
  return {"lua5.4", HEAPVET_SOURCE_DIR "/bench/tables.lua"};
}

Arguments prepare_sqlite(const ScratchDirectory& /*directory*/) {
  return {"sqlite3", ":memory:", read_file(workloads + "readings.sql")};
}

Arguments prepare_jq(const ScratchDirectory& /*directory*/) {
  return {"jq", "--null-input", "--from-file", workloads + "readings.jq"};
}

Arguments prepare_python(const ScratchDirectory& /*directory*/) {
  return {"python3", workloads + "readings.py"};
}

Arguments prepare_git(const ScratchDirectory& directory) {
  const auto git = [&](const Arguments& command) {
    const Outcome outcome = run_process(command, directory.path());
    if (outcome.status != 0) {
      throw std::runtime_error{outcome.errors};
    }
  };
  write_file(directory.path_of(".gitconfig"), "[user]\nname = Test\nemail = test@example.com\n");
  git({"git", "init"});
  for (int revision = 1; revision <= 5; ++revision) {
    write_file(directory.path_of("readings.txt"), numbered_lines(200, revision));
    git({"git", "add", "readings.txt"});
    git({"git", "commit", "--message", "Revision " + std::to_string(revision)});
  }
  return {"git", "log", "--patch", "--stat", "--graph"};
}

/// xz gives each thread whole blocks, so the input must make several.
Arguments prepare_xz(const ScratchDirectory& directory) {
  write_file(directory.path_of("readings.txt"), numbered_lines(20000, 7));
  return {"xz", "-T2", "-1", "--block-size=32KiB", "--stdout", "readings.txt"};
}

struct Workload {
  const char* name;
  /// Writes the input and returns the command.
  Arguments (*prepare)(const ScratchDirectory&);
};

void PrintTo(const Workload& workload, std::ostream* stream) {
  *stream << workload.name;
}

/// The figure after `label` in Valgrind's summary, which it leaves out when nothing is in use.
std::uint64_t summary_bytes(const std::string& log, const std::string& label) {
  if (log.find("no leaks are possible") != std::string::npos) {
    return 0;
  }
  const std::string rest = log.substr(log.rfind(label)).substr(label.size());
  std::string figure = rest.substr(0, rest.find(" bytes"));
  std::erase(figure, ',');
  return std::stoull(figure);
}

class RealProgram : public testing::TestWithParam<Workload> {
 protected:
  ScratchDirectory directory_;
  Arguments command_ = GetParam().prepare(directory_);
};

TEST_P(RealProgram, GivesTheSameOutputAndNoFault) {
  const Outcome alone = run_process(command_, directory_.path());
  ASSERT_EQ(alone.status, 0) << alone.errors;
  ASSERT_NE(alone.output, "");

  const WatchedRun run = watch_command(command_, {.directory = &directory_});
  EXPECT_TRUE(run.output == alone.output);
  EXPECT_EQ(run.report.faults.size(), 0U);
  EXPECT_FALSE(run.report.incomplete);
  EXPECT_GT(run.report.heap_events, 0U);
  EXPECT_EQ(run.status, run.report.leaks.blocks == 0 ? 0 : found_status);
}

// What Valgrind calls possibly lost has a pointer into it, and so is reachable to heapvet.
TEST_P(RealProgram, LosesAsManyBytesAsValgrindSays) {
  Arguments command{"valgrind", "--leak-check=summary", "--undef-value-errors=no"};
  command.insert(command.end(), command_.begin(), command_.end());
  const Outcome valgrind = run_process(command, directory_.path());
  ASSERT_EQ(valgrind.status, 0) << valgrind.errors;
  const std::uint64_t lost_bytes = summary_bytes(valgrind.errors, "definitely lost: ") +
                                   summary_bytes(valgrind.errors, "indirectly lost: ");

  EXPECT_EQ(watch_command(command_, {.directory = &directory_}).report.leaks.bytes, lost_bytes)
      << valgrind.errors;
}

INSTANTIATE_TEST_SUITE_P(, RealProgram,
                         testing::Values(Workload{"lua", prepare_lua},
                                         Workload{"sqlite", prepare_sqlite},
                                         Workload{"jq", prepare_jq}, Workload{"git", prepare_git},
                                         Workload{"python", prepare_python},
                                         Workload{"xz", prepare_xz}),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace heapvet::run_test
