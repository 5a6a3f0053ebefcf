#include "tool/render/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tool/model/names.hpp"

namespace heapvet::render {
namespace {

std::vector<Step> listed_steps(const std::string& subject,
                               const std::optional<model::ListedBlock>& listed) {
  if (!listed) {
    return {};
  }
  return {{subject + "allocated", listed->allocated}, {subject + "freed", listed->freed}};
}

}  // namespace

std::string abbreviated(const std::string& function) {
  if (function.size() <= longest_readable_name) {
    return function;
  }
  std::string name;
  int depth = 0;
  for (const char next : function) {
    if (next == '<' &&
        (depth > 0 || !(name.ends_with("operator") || name.ends_with("operator<")))) {
      name += depth++ == 0 ? "<...>" : "";
    } else if (depth == 0) {
      name += next;
    } else if (next == '>') {
      --depth;
    }
  }
  return depth == 0 ? name : function;
}

std::string short_path(const std::string& path, const model::Report& report) {
  const std::string prefix = report.working_directory + '/';
  return prefix.size() > 1 && path.starts_with(prefix) ? path.substr(prefix.size()) : path;
}

std::string place_of(const model::Frame& frame, const model::Report& report) {
  if (!frame.file.empty()) {
    const std::string path = short_path(frame.file, report);
    return frame.line != 0 ? fmt::format("{}:{}", path, frame.line) : path;
  }
  if (!frame.module.empty() && frame.offset) {
    return fmt::format("{}+{:#x}", model::base_name(frame.module), *frame.offset);
  }
  return frame.pc ? fmt::format("{:#x}", *frame.pc) : "??";
}

Lead lead_of(const model::Explanation& explanation, const std::optional<model::LogPlace>& logged,
             const model::Report& report) {
  const auto& location = explanation.location;
  Lead lead{location ? place_of(report.frames[*location], report) : "", explanation.details};
  if (logged) {
    const std::string in_log =
        fmt::format("{}:{}", short_path(logged->input, report), logged->line);
    // An editor can jump to a line of the log, but not to an address.
    if (!location || report.frames[*location].line == 0) {
      lead.place = in_log;
    } else {
      lead.details.push_back(fmt::format("The device reported it at {}.", in_log));
    }
  }
  return lead;
}

std::string label_of(const Step& step) {
  const auto& [stack, task] = step.actor;
  if (stack.frames.empty() && !step.stands_alone) {
    return {};
  }
  // "freed via free" and "noticed in realloc() via realloc" would say it twice.
  const bool is_implied = stack.via == "free" || step.action.ends_with(' ' + stack.via + "()");
  return step.action + (stack.via.empty() || is_implied ? "" : " via " + abbreviated(stack.via)) +
         (task.empty() ? "" : fmt::format(" by task \"{}\"", task));
}

std::vector<Step> steps_of(const model::Fault& fault, const model::Report& report) {
  const auto& [allocated, freed, accessed, detected] = fault.parties;
  const bool is_double_free = fault.facts.kind == model::FaultKind::double_free;
  const bool is_request = fault.facts.request.has_value();
  std::vector<Step> steps{{"allocated", allocated},
                          {is_double_free ? "first freed" : "freed", freed}};
  if (model::is_caught_access(fault.facts.occasion)) {
    steps.insert(steps.begin(), {"accessed", accessed});
  } else if (!is_request) {
    steps.push_back({"accessed", accessed});
  }
  if (fault.facts.occasion == model::Occasion::final_check) {
    steps.push_back({.action = "noticed in the final check of the heap", .stands_alone = true});
  } else if (const std::string_view call = model::detecting_call(fault.facts); !call.empty()) {
    steps.push_back(
        {fmt::format("{} in {}", is_double_free ? "freed again" : "noticed", call), detected});
  } else {
    steps.push_back({is_request ? "requested" : "noticed", detected});
  }
  const auto frame_at = [&](model::FrameId id) -> const model::Frame& { return report.frames[id]; };
  if (is_request &&
      !std::ranges::equal(accessed.stack.frames, detected.stack.frames, {}, frame_at, frame_at)) {
    steps.push_back({"then crashed", accessed});
  }
  return steps;
}

std::vector<Step> steps_of(const model::Lookup& lookup) {
  return listed_steps("", lookup.holder ? lookup.holder : lookup.preceding);
}

std::vector<Step> steps_before(const model::Fault& fault) {
  return listed_steps("the block before it was ", fault.preceding);
}

std::vector<const model::Fault*> distinct_faults(const model::Report& report) {
  std::vector<const model::Fault*> distinct;
  for (const model::Fault& fault : report.faults) {
    if (!fault.is_repeat) {
      distinct.push_back(&fault);
    }
  }
  return distinct;
}

std::vector<const model::LeakSite*> likeliest_first(const model::Report& report) {
  using enum model::Verdict;
  std::vector<const model::LeakSite*> ordered;
  if (!report.leaks) {
    return ordered;
  }
  for (const model::Verdict verdict : {lost, growing, outstanding, one_time}) {
    for (const model::LeakSite& site : report.leaks->sites) {
      if ((site.devices.empty() ? site.verdict : lost) == verdict) {
        ordered.push_back(&site);
      }
    }
  }
  return ordered;
}

std::string_view leak_kind_of(const model::LeakSite& site) {
  return site.verdict == model::Verdict::lost ? "leak" : model::verdict_of(site);
}

Tone tone_of(const model::Report& report) {
  if (is_failing(report) || has_budget(report, model::Budget::Outcome::unknown) ||
      !report.crashes.empty()) {
    return Tone::bad;
  }
  const bool has_died = report.program && report.program->exit.signal != 0;
  return is_incomplete(report) || is_blind(report) || has_leaks(report) || has_died ? Tone::warning
                                                                                    : Tone::good;
}

}  // namespace heapvet::render
