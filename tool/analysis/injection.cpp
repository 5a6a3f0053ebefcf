#include "tool/analysis/injection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <map>
#include <set>
#include <string>

#include "tool/analysis/explain_fault.hpp"
#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

/// The same in every run, wherever the code was loaded.
std::string signature_of(const model::Stack& stack, const model::FrameTable& frames) {
  std::string signature;
  for (const model::FrameId id : stack.frames) {
    const model::Frame& frame = frames[id];
    signature += frame.line != 0 ? fmt::format("{}:{}\n", frame.file, frame.line)
                                 : fmt::format("{}+{}\n", frame.module, frame.offset.value_or(0));
  }
  return signature;
}

struct RunFinding {
  model::Consequence consequence;
  std::string signature;
  /// More of it than the unfailed run has is news too.
  std::uint64_t amount = 1;
};

std::vector<RunFinding> list_run_findings(const model::Report& report) {
  std::vector<RunFinding> findings;
  const auto add = [&](std::string_view kind, const model::Explanation& explanation,
                       const model::Actor& actor, std::uint64_t amount) {
    const std::string name{kind};
    findings.push_back({{name, explanation.headline, explanation.location, actor.stack},
                        name + signature_of(actor.stack, report.frames),
                        amount});
  };
  for (const model::Crash& crash : report.crashes) {
    add("crash", crash.explanation, crash.at, 1);
  }
  for (const model::Fault& fault : report.faults) {
    add(model::name_of(fault.facts.kind), fault.explanation, blamed_party(fault), 1);
  }
  if (report.leaks) {
    for (const model::LeakSite& site : report.leaks->sites) {
      add("leak", site.explanation, site.allocated, site.blocks.total.blocks);
    }
  }
  return findings;
}

std::vector<model::Consequence> news_in(const model::Report& failed,
                                        const model::Report& unfailed) {
  std::map<std::string, std::uint64_t> usual;
  for (const RunFinding& finding : list_run_findings(unfailed)) {
    usual[finding.signature] += finding.amount;
  }
  std::vector<model::Consequence> news;
  for (RunFinding& finding : list_run_findings(failed)) {
    std::uint64_t& allowed = usual[finding.signature];
    if (finding.amount > allowed) {
      news.push_back(std::move(finding.consequence));
    }
    allowed -= std::min(allowed, finding.amount);
  }
  return news;
}

void move_frames(model::Stack& stack, std::optional<model::FrameId>& location,
                 const model::FrameTable& from, model::FrameTable& to) {
  for (model::FrameId& id : stack.frames) {
    id = to.add(from[id]);
  }
  if (location) {
    location = to.add(from[*location]);
  }
}

std::string signature_of(const model::ErrorPath& path, const model::FrameTable& frames) {
  std::string signature = signature_of(path.failed.at.stack, frames);
  for (const model::Consequence& consequence : path.consequences) {
    signature += consequence.kind + signature_of(consequence.stack, frames);
  }
  return signature;
}

std::string describe_outcome(const model::Consequence& first) {
  if (first.kind == "crash" || first.kind == "hang" || first.kind == "leak") {
    return first.kind == "crash" ? "crashes" : first.kind + "s";
  }
  return "has a heap fault";
}

std::string tie_crash(const model::Crash& crash, const std::string& failure) {
  constexpr std::uint64_t null_page_bytes = 4096;
  if (crash.signal == SIGABRT) {
    return fmt::format(
        "It follows {}: a check of the result failed, or nothing caught the "
        "std::bad_alloc.",
        failure);
  }
  return crash.address && *crash.address < null_page_bytes
             ? fmt::format("The NULL probably comes from {}.", failure)
             : fmt::format("It follows {}.", failure);
}

}  // namespace

model::Explanation explain_injected(const model::Injection& injection,
                                    const model::FrameTable& frames) {
  return {location_in(injection.at.stack, frames),
          fmt::format("allocation {}, of {}, was made to fail here", injection.number,
                      model::count_of(injection.size_bytes.value(), "byte"))};
}

model::Explanation explain_error_path(const model::ErrorPath& path,
                                      const model::FrameTable& frames) {
  return {location_in(path.failed.at.stack, frames),
          fmt::format("the program {} if this request for {} fails",
                      describe_outcome(path.consequences.front()),
                      model::count_of(path.failed.size_bytes.value(), "byte"))};
}

void explain_injection(const model::Recording& recording, StackResolver& stacks,
                       model::Report& report) {
  if (recording.fail_at == 0) {
    return;
  }
  model::Injection& injection = report.injection.emplace(
      model::Injection{.number = recording.fail_at, .allocations = recording.allocations});
  const auto attempt =
      std::ranges::find(recording.attempts, recording.fail_at, &model::RecordedAttempt::number);
  if (attempt == recording.attempts.end()) {
    report.warnings.push_back(fmt::format("--fail-at {} failed nothing: the program made only {}",
                                          injection.number,
                                          model::count_of(injection.allocations, "allocation")));
    return;
  }
  injection.size_bytes = attempt->size_bytes;
  injection.at = {stacks.heap_call(attempt->asked.stack), attempt->asked.task};
  injection.explanation = explain_injected(injection, report.frames);

  std::string failure = fmt::format("the failure of allocation {}", injection.number);
  if (const auto location = injection.explanation.location;
      location && stacks.frame(*location).line != 0) {
    const model::Frame& frame = stacks.frame(*location);
    failure += fmt::format(" at {}:{}", model::base_name(frame.file), frame.line);
  }
  const std::string doubt =
      fmt::format("If a run without --fail-at does not show this, it comes from {}.", failure);
  for (model::Crash& crash : report.crashes) {
    crash.explanation.details.push_back(tie_crash(crash, failure));
  }
  for (model::Fault& fault : report.faults) {
    fault.explanation.details.push_back(doubt);
  }
  if (report.leaks) {
    for (model::LeakSite& site : report.leaks->sites) {
      site.explanation.details.push_back(doubt);
    }
  }
}

std::vector<std::uint64_t> first_allocations(const model::Recording& recording,
                                             symbols::Symbolizer& symbolizer,
                                             const Options& options) {
  model::FrameTable frames;
  StackResolver stacks{recording, symbolizer, frames, options.skipped_frames};
  std::vector<model::RecordedAttempt> attempts = recording.attempts;
  std::ranges::sort(attempts, {}, &model::RecordedAttempt::number);
  // Two calls on one line are two sites, so the addresses count as well as the lines.
  std::set<std::pair<std::vector<std::uint32_t>, std::set<model::Address>>> met;
  std::vector<std::uint64_t> numbers;
  for (const model::RecordedAttempt& attempt : attempts) {
    const model::Stack stack = stacks.heap_call(attempt.asked.stack);
    std::set<model::Address> calls;
    for (const model::FrameId id : stacks.all_frames(attempt.asked.stack)) {
      calls.insert(stacks.frame(id).offset.value_or(0));
      if (stack.frames.empty() || id == stack.frames.front()) {
        break;
      }
    }
    if (met.emplace(stacks.key_of(stack).places, std::move(calls)).second) {
      numbers.push_back(attempt.number);
    }
  }
  return numbers;
}

void add_failed_run(const model::Report& failed, std::optional<double> timeout_seconds,
                    const std::string& command, model::Report& unfailed) {
  model::Sweep& sweep = unfailed.sweep.value();
  if (!failed.injection || !failed.injection->size_bytes) {
    ++sweep.missed;
    return;
  }
  ++sweep.tried;
  model::ErrorPath path{*failed.injection, news_in(failed, unfailed), command};
  if (timeout_seconds) {
    path.consequences.insert(
        path.consequences.begin(),
        {"hang",
         fmt::format("it was still running after {:.3g} s, and was killed", *timeout_seconds)});
  } else if (failed.notes.size() > unfailed.notes.size()) {
    unfailed.warnings.push_back(
        fmt::format("with --fail-at {}, {}", path.failed.number, failed.notes.back().message));
    ++sweep.unchecked;
  }
  if (path.consequences.empty()) {
    return;
  }
  // An unrolled loop makes several sites of one call.
  const std::string signature = signature_of(path, failed.frames);
  if (std::ranges::any_of(sweep.paths, [&](const model::ErrorPath& other) {
        return signature_of(other, unfailed.frames) == signature;
      })) {
    return;
  }
  path.failed.explanation = explain_error_path(path, failed.frames);
  move_frames(path.failed.at.stack, path.failed.explanation.location, failed.frames,
              unfailed.frames);
  for (model::Consequence& consequence : path.consequences) {
    move_frames(consequence.stack, consequence.location, failed.frames, unfailed.frames);
  }
  sweep.paths.push_back(std::move(path));
}

void conclude_sweep(model::Report& report) {
  const model::Sweep& sweep = report.sweep.value();
  const auto note = [&](std::uint64_t count, std::string_view noun, std::string_view rest) {
    if (count != 0) {
      report.notes.push_back({model::NoteKind::partly_checked,
                              fmt::format("{} {}", model::count_of(count, noun), rest)});
    }
  };
  note(sweep.missed, "run", "failed nothing: the program does not allocate alike each time");
  note(sweep.unchecked, "run", "could not be fully checked");
  note(sweep.sites - sweep.tried - sweep.missed, "site", "had not been tried when heapvet stopped");
  report.summary =
      fmt::format("{} from failing {} of {}; with no failure: {}",
                  sweep.paths.empty() ? "no broken error path"
                                      : model::count_of(sweep.paths.size(), "broken error path"),
                  sweep.tried, model::count_of(sweep.sites, "allocation site"), report.summary);
}

}  // namespace heapvet::analysis
