// property_test OPERATIONS COMMAND: RapidCheck makes lists of steps, and shrinks one that fails.
// COMMAND is a driver, which is started afresh for each list, as a heap's regions and sites last.
//
// RC_PARAMS="seed=N" chooses the lists; without it the seed is random, and printed.
#include <rapidcheck.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstdio>
#include <iostream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "tests/stress/steps.hpp"

namespace heapvet::stress {
namespace {

struct Step {
  /// An index into `step_kinds`; any number beyond those is a mixed step.
  std::size_t kind;
  std::size_t count;
  std::uint32_t seed;
};

std::ostream& operator<<(std::ostream& out, const Step& step) {
  const bool is_mixed = step.kind >= step_kinds.size();
  // A run of one kind is the longer the commoner that kind is, so that it can fill a table.
  const std::size_t count =
      is_mixed ? step.count : 1 + step.count * std::min(step_kinds[step.kind].share, 100U) / 100;
  return out << (is_mixed ? mixed_step : step_kinds[step.kind].name) << ' ' << count << ' '
             << step.seed << '\n';
}

/// Lists grow longer from case to case, and steps have their full range from the first.
rc::Gen<std::vector<Step>> step_lists() {
  using rc::gen::inRange;
  const auto step = rc::gen::build<Step>(
      rc::gen::set(&Step::kind, inRange<std::size_t>(0, 2 * step_kinds.size())),
      rc::gen::set(&Step::count, inRange<std::size_t>(1, 800)),
      rc::gen::set(&Step::seed, rc::gen::noShrink(inRange<std::uint32_t>(0, UINT32_MAX))));
  return rc::gen::container<std::vector<Step>>(rc::gen::resize(rc::kNominalSize, step));
}

using Counts = std::map<std::string, std::size_t>;

/// Returns what went wrong, or nothing.
std::string run_driver(const std::string& command, const std::vector<Step>& steps, Counts& counts) {
  std::ostringstream text;
  for (const Step& step : steps) {
    text << step;
  }
  const std::string input = text.str();
  const int file = memfd_create("steps", 0);
  if (write(file, input.data(), input.size()) != std::ssize(input)) {
    return "cannot write the steps";
  }
  FILE* pipe = popen((command + " 2>&1 </proc/self/fd/" + std::to_string(file)).c_str(), "r");
  if (pipe == nullptr) {
    return "cannot start the driver";
  }
  std::string output;
  for (std::array<char, 256> line{}; std::fgets(line.data(), line.size(), pipe) != nullptr;) {
    output += line.data();
  }
  const int status = pclose(pipe);
  close(file);
  if (status != 0 || !output.starts_with("operations ")) {
    return "With these steps as its input:\n" + input + command + " ended with wait status " +
           std::to_string(status) + ":\n" + output;
  }
  std::istringstream lines(output);
  std::size_t count = 0;
  for (std::string name; lines >> name >> count;) {
    counts[name] += count;
  }
  return {};
}

bool check(std::size_t operations, const std::string& command) {
  // About what a case makes.
  constexpr std::size_t operations_per_case = 25000;
  rc::detail::TestParams params = rc::detail::configuration().testParams;
  params.maxSize = 200;
  Counts counts;
  for (; counts["operations"] < operations; ++params.seed) {
    params.maxSuccess =
        static_cast<int>(2 + (operations - counts["operations"]) / operations_per_case);
    const auto result = rc::detail::checkTestable(
        [&] {
          const std::string failure = run_driver(command, *step_lists(), counts);
          if (!failure.empty()) {
            RC_FAIL(failure);
          }
        },
        rc::detail::TestMetadata{}, params);
    if (!result.is<rc::detail::SuccessResult>()) {
      rc::detail::printResultMessage(result, std::cout);
      return false;
    }
  }
  bool has_reached_all = true;
  for (const auto& [name, count] : counts) {
    std::cout << name << ' ' << count << (count == 0 ? ": no list got there\n" : "\n");
    has_reached_all = has_reached_all && count != 0;
  }
  return has_reached_all;
}

}  // namespace
}  // namespace heapvet::stress

int main(int argc, char** argv) {
  if (argc < 3) {
    std::cerr << "usage: property_test OPERATIONS [EMULATOR] DRIVER\n";
    return 2;
  }
  std::string command;
  for (int i = 2; i != argc; ++i) {
    command += std::string{" '"} + argv[i] + "'";
  }
  return heapvet::stress::check(std::stoul(argv[1]), command) ? 0 : 1;
}
