#include "tool/cli/sweep.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <chrono>
#include <utility>

#include "tool/analysis/injection.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/os/replayed_input.hpp"
#include "tool/model/quantity.hpp"
#include "tool/model/shell_words.hpp"

namespace heapvet::cli {
namespace {

std::string command_failing(std::uint64_t number, const RunOptions& options) {
  std::vector<std::string> words{program_invocation_name, "run", "--fail-at",
                                 std::to_string(number)};
  bool is_dropped_value = false;
  for (const std::string& option : options.given_options) {
    if (std::exchange(is_dropped_value, false)) {
      continue;
    }
    const std::string name = option.substr(0, option.find('='));
    const bool takes_value = name == "--timeout" || is_output_option(name);
    is_dropped_value = takes_value && name == option;
    if (!takes_value && name != "--fail-each") {
      words.push_back(option);
    }
  }
  words.emplace_back("--");
  words.insert(words.end(), options.command.begin(), options.command.end());
  return model::shell_words(words);
}

}  // namespace

model::Report sweep_failures(const RunOptions& options, Watcher& watcher) {
  using Seconds = std::chrono::duration<double>;
  const ReplayedInput input;
  const std::optional<Seconds> chosen_timeout =
      options.timeout > Seconds::zero() ? std::optional{options.timeout} : std::nullopt;
  journal::Settings settings = options.settings;
  settings.lists_allocation_sites = 1;
  const auto started = std::chrono::steady_clock::now();
  const model::Recording unfailed = watcher.record(settings, input.rewound(), chosen_timeout);
  const Seconds timeout =
      chosen_timeout.value_or(Seconds{5} + 10 * (std::chrono::steady_clock::now() - started));
  const bool has_overrun = unfailed.run && unfailed.run->has_timed_out;
  if (has_overrun || watcher.supervisor().is_asked_to_stop()) {
    throw Error{fmt::format("--fail-each tried nothing: the run with no failure {}",
                            has_overrun ? "outlasted --timeout" : "was interrupted")};
  }
  model::Report report = watcher.analyze(unfailed);
  if (is_blind(report)) {
    return report;
  }
  if (!input.is_whole()) {
    report.warnings.emplace_back(
        "standard input did not end, so the runs got only what had come; redirect it from a file");
  }

  const std::vector<std::uint64_t> numbers = watcher.first_allocations(unfailed);
  report.sweep = model::Sweep{.sites = numbers.size()};
  if (is_terminal(Stream::error)) {
    tell_user(fmt::format("failing each of {}; Ctrl-C reports what has been found so far",
                          model::count_of(numbers.size(), "allocation site")));
  }
  settings = options.settings;
  for (const std::uint64_t number : numbers) {
    settings.fail_at = number;
    const model::Recording failed = watcher.record(settings, input.rewound(), timeout);
    if (watcher.supervisor().is_asked_to_stop()) {
      break;
    }
    const bool has_hung = failed.run && failed.run->has_timed_out;
    analysis::add_failed_run(watcher.analyze(failed),
                             has_hung ? std::optional{timeout.count()} : std::nullopt,
                             command_failing(number, options), report);
  }
  analysis::conclude_sweep(report);
  return report;
}

}  // namespace heapvet::cli
