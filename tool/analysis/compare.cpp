#include "tool/analysis/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>
#include <tuple>
#include <utility>

#include "tool/analysis/matcher.hpp"
#include "tool/analysis/summary.hpp"
#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::Change;
using model::FindingType;

/// The findings of one identity. At least one list has some.
struct Counterparts {
  std::vector<Finding> before{};
  std::vector<Finding> after{};
  /// They are all that could not be matched for want of symbols.
  bool is_pooled = false;

  [[nodiscard]] const Finding& any() const {
    return after.empty() ? before.front() : after.front();
  }
};

std::uint64_t distance_between(std::uint64_t one, std::uint64_t other) {
  return std::max(one, other) - std::min(one, other);
}

bool has_symbols(const Matcher::Groups& groups) {
  return std::ranges::any_of(
      groups, [](const auto& group) { return group.second.front().anchor.has_value(); });
}

/// What a finding has that the others of its function lack, in terms that survive a rebuild.
std::string path_to(const Finding& finding, const model::FrameTable& frames) {
  if (!finding.anchor && !finding.explanation->location && finding.type != FindingType::leak) {
    return finding.explanation->headline;
  }
  std::string path = finding.anchor ? frames[*finding.anchor].source : "";
  for (const model::FrameId id : finding.at->stack.frames) {
    path += '\n' + frames[id].function;
  }
  return path;
}

/// Faults that pass through one helper are told apart by the functions that led there, however
/// often each recurs. Those that point nowhere are told apart by their words.
std::size_t count_places(const std::vector<Finding>& findings, const model::FrameTable& frames) {
  std::set<std::string> places;
  for (const Finding& finding : findings) {
    const auto location = finding.explanation->location;
    if (finding.anchor) {
      std::set<std::string_view> functions;
      for (const model::FrameId id : finding.at->stack.frames) {
        functions.insert(frames[id].function);
      }
      places.insert(fmt::format("{} {}", frames[*finding.anchor].line, fmt::join(functions, "\n")));
    } else if (location) {
      const model::Frame& frame = frames[*location];
      places.insert(fmt::format("{:#x}", frame.offset.value_or(frame.pc.value_or(0))));
    } else {
      places.insert(finding.explanation->headline);
    }
  }
  return places.size();
}

/// Both sides may be one file.
void drop_repeats(std::vector<std::string>& sentences) {
  std::set<std::string> seen;
  std::erase_if(sentences, [&](const std::string& text) { return !seen.insert(text).second; });
}

class Comparer {
 public:
  explicit Comparer(model::Comparison& comparison)
      : result_(comparison), before_(comparison.before.report), after_(comparison.after.report) {}

  void compare() {
    add_gaps(result_.before);
    add_gaps(result_.after);
    for (const Counterparts& counterparts : match()) {
      // Against a side that sought none, every leak would seem new or gone.
      if (counterparts.any().type != FindingType::leak || (before_.leaks && after_.leaks)) {
        result_.differences.push_back(difference_of(counterparts));
      }
    }
    std::ranges::stable_sort(result_.differences, {}, [](const model::Difference& difference) {
      return std::tuple{difference.change, difference.type,
                        ~distance_between(difference.before.bytes, difference.after.bytes)};
    });
    compare_peaks();
    point_out_moved_leaks();
    add_doubts();
    add_ending();
    add_growth();
    drop_repeats(result_.gaps);
    drop_repeats(result_.warnings);
    conclude();
  }

 private:
  void add_gaps(const model::Side& side) {
    const model::Report& report = side.report;
    for (const model::Note& note : report.notes) {
      result_.gaps.push_back(fmt::format("{} is incomplete: {}", side.name, note.message));
    }
    if (!report.leaks) {
      result_.gaps.push_back(
          fmt::format("leaks were not sought in {}, so they were not compared", side.name));
    }
    for (const std::string& warning : report.warnings) {
      result_.warnings.push_back(fmt::format("in {}: {}", side.name, warning));
    }
  }

  std::vector<Counterparts> match() {
    Matcher matcher;
    Matcher::Groups old_groups = matcher.group(before_);
    Matcher::Groups new_groups = matcher.group(after_);
    std::ranges::move(matcher.doubts(), std::back_inserter(result_.warnings));
    const bool has_old_symbols = has_symbols(old_groups);
    const bool has_new_symbols = has_symbols(new_groups);
    std::map<Matcher::Identity, Counterparts> by_identity;
    for (auto& [identity, findings] : old_groups) {
      by_identity[identity].before = std::move(findings);
    }
    for (auto& [identity, findings] : new_groups) {
      by_identity[identity].after = std::move(findings);
    }

    std::vector<Counterparts> matched;
    // By kind: what may be on both sides under different addresses.
    std::map<std::string, std::vector<Counterparts>> doubtful;
    for (auto& [identity, counterparts] : by_identity) {
      const bool is_alone = counterparts.before.empty() || counterparts.after.empty();
      const bool is_named = counterparts.any().anchor.has_value();
      const bool has_named_rivals = counterparts.after.empty() ? has_new_symbols : has_old_symbols;
      has_nameless_matches_ |= !is_alone && !is_named;
      auto& list =
          is_alone && !(is_named && has_named_rivals) ? doubtful[counterparts.any().kind] : matched;
      list.push_back(std::move(counterparts));
    }
    for (auto& [kind, list] : doubtful) {
      Counterparts pool{.is_pooled = true};
      for (const Counterparts& alone : list) {
        pool.before.insert(pool.before.end(), alone.before.begin(), alone.before.end());
        pool.after.insert(pool.after.end(), alone.after.begin(), alone.after.end());
      }
      if (pool.before.empty() || pool.after.empty()) {
        std::ranges::move(list, std::back_inserter(matched));
      } else {
        matched.push_back(std::move(pool));
      }
    }
    return matched;
  }

  [[nodiscard]] Change change_of(const Counterparts& counterparts) const {
    if (counterparts.before.empty() || counterparts.after.empty()) {
      return counterparts.before.empty() ? Change::added : Change::gone;
    }
    const bool is_leak = counterparts.any().type == FindingType::leak;
    const auto size_of = [&](const std::vector<Finding>& findings, const model::Report& report) {
      const model::Usage total = total_of(findings);
      return std::pair{total.bytes, is_leak ? total.blocks : count_places(findings, report.frames)};
    };
    const auto old_size = size_of(counterparts.before, before_);
    const auto new_size = size_of(counterparts.after, after_);
    if (new_size > old_size) {
      // A second faulty line in a function is a fault of its own.
      return is_leak ? Change::grown : Change::added;
    }
    if (counterparts.is_pooled) {
      return Change::undecided;
    }
    if (new_size == old_size) {
      return Change::unchanged;
    }
    return is_leak ? Change::shrunk : Change::gone;
  }

  /// The finding among `own` whose call path has most more than it has among `others`.
  static const Finding& most_changed(const std::vector<Finding>& own,
                                     const model::FrameTable& own_frames,
                                     const std::vector<Finding>& others,
                                     const model::FrameTable& other_frames) {
    // A fault has no bytes, and counts as one.
    const auto weight = [](const Finding& finding) {
      return 1 + static_cast<double>(finding.usage.bytes);
    };
    std::map<std::string, double> gains;
    for (const Finding& finding : others) {
      gains[path_to(finding, other_frames)] -= weight(finding);
    }
    std::vector<const double*> own_gains;
    own_gains.reserve(own.size());
    for (const Finding& finding : own) {
      own_gains.push_back(&(gains[path_to(finding, own_frames)] += weight(finding)));
    }
    const auto most = std::ranges::max_element(own_gains, {}, [](auto* gain) { return *gain; });
    return own[static_cast<std::size_t>(most - own_gains.begin())];
  }

  model::Difference difference_of(const Counterparts& counterparts) {
    const auto& [old_findings, new_findings, is_pooled] = counterparts;
    const Change change = change_of(counterparts);
    const Finding& shown =
        change == Change::gone
            ? most_changed(old_findings, before_.frames, new_findings, after_.frames)
            : most_changed(new_findings, after_.frames, old_findings, before_.frames);
    model::Difference difference{change,
                                 shown.type,
                                 shown.kind,
                                 shown.index,
                                 shown.anchor,
                                 *shown.at,
                                 total_of(old_findings),
                                 total_of(new_findings),
                                 *shown.explanation};
    if (shown.type == FindingType::leak) {
      word_leak_change(counterparts, difference);
    }
    if (is_pooled) {
      result_.gaps.push_back(fmt::format(
          "without symbols on both sides, {} of {} cannot be matched with {} of {}; give each log "
          "its ELF file with --old-elf and --new-elf, and do not strip the program",
          model::count_of(new_findings.size(), shown.kind), result_.after.name, old_findings.size(),
          result_.before.name));
    }
    return difference;
  }

  static void word_leak_change(const Counterparts& counterparts, model::Difference& difference) {
    model::Explanation& explanation = difference.explanation;
    const bool is_gone = difference.change == Change::gone;
    const std::size_t paths = (is_gone ? counterparts.before : counterparts.after).size();
    const std::string before = model::describe(difference.before);
    const std::string after = model::describe(difference.after);
    if (is_gone) {
      explanation.headline = "nothing is left of " + before;
    } else if (difference.change == Change::added) {
      explanation.headline = after + " not freed, where there were none";
    } else if (difference.change == Change::unchanged) {
      explanation.headline = after + " not freed, as before";
    } else {
      explanation.headline = fmt::format("{} not freed, from {}", after, before);
    }
    if (counterparts.is_pooled) {
      explanation.details = {
          "These are all the sites that could not be matched; the stack is one of them."};
    } else if (paths > 1) {
      explanation.details = {fmt::format("That is the sum of {} stacks; the one shown {} most.",
                                         paths, is_gone ? "lost" : "gained")};
    }
  }

  void compare_peaks() {
    if (!before_.peak || !after_.peak) {
      return;
    }
    const std::uint64_t old_bytes = before_.peak->usage.bytes;
    const std::uint64_t new_bytes = after_.peak->usage.bytes;
    std::string& words = result_.peak_change;
    words = model::count_of(new_bytes, "byte");
    words += old_bytes == new_bytes
                 ? ", as before"
                 : fmt::format(", {} {} from {}", new_bytes > old_bytes ? "up" : "down",
                               distance_between(old_bytes, new_bytes), old_bytes);
    if (before_.peak->is_sampled || after_.peak->is_sampled) {
      words += "; a log shows only the moments of its dumps";
    }
  }

  /// It stays a new leak: two leaks can well be of one size.
  void point_out_moved_leaks() {
    std::map<std::pair<std::uint64_t, std::uint64_t>, std::string> gone;
    for (const model::Difference& difference : result_.differences) {
      if (difference.type == FindingType::leak && difference.change == Change::gone &&
          difference.anchor) {
        gone.try_emplace({difference.before.bytes, difference.before.blocks},
                         before_.frames[*difference.anchor].function);
      }
    }
    for (model::Difference& difference : result_.differences) {
      const auto twin = gone.find({difference.after.bytes, difference.after.blocks});
      if (difference.type == FindingType::leak && difference.change == Change::added &&
          twin != gone.end() && !twin->second.empty()) {
        difference.explanation.details.push_back(
            fmt::format("Exactly as much is gone from {}. A new name, or the optimizer, may have "
                        "moved it here.",
                        twin->second));
      }
    }
  }

  void add_ending() {
    if (!before_.program || !after_.program || count(Change::added, FindingType::crash) != 0) {
      return;
    }
    const model::ProcessExit was = before_.program->exit;
    const model::ProcessExit is = after_.program->exit;
    const auto doubt = [&](const std::string& ending) {
      return fmt::format("the program of {} {}, unlike that of {}, so it may have stopped early",
                         result_.after.name, ending, result_.before.name);
    };
    if (is.signal != 0 && is.signal != was.signal) {
      result_.gaps.push_back(doubt("was ended by " + model::signal_name(is.signal)));
    } else if (is.signal == 0 && is.status != 0 && is.status != was.status) {
      result_.warnings.push_back(doubt(fmt::format("exited with status {}", is.status)));
    }
  }

  /// Growth is a statistical judgement that depends on a run's length, so it fails no gate.
  void add_growth() {
    const auto function_of = [](const model::GrowingSite& site, const model::Report& report) {
      const auto location = site.explanation.location;
      return location ? report.frames[*location].function : "";
    };
    std::set<std::string> known;
    for (const model::GrowingSite& site : before_.growth) {
      known.insert(function_of(site, before_));
    }
    for (const model::GrowingSite& site : after_.growth) {
      if (const std::string function = function_of(site, after_); known.insert(function).second) {
        result_.warnings.push_back(
            fmt::format("memory that is not lost grows in {}, to {}, and did not in {}",
                        function.empty() ? "a function with no name" : function,
                        model::describe(site.held), result_.before.name));
      }
    }
  }

  void add_doubts() {
    if (count(Change::added, FindingType::crash) != 0) {
      result_.gaps.push_back(
          fmt::format("{} has a new crash, so it may have stopped before its leaks and faults",
                      result_.after.name));
    }
    if (before_.sweep && !after_.sweep) {
      result_.gaps.push_back(fmt::format(
          "error paths were not tried in {}; run it with --fail-each", result_.after.name));
      std::erase_if(result_.differences, [](const model::Difference& difference) {
        return difference.type == FindingType::error_path;
      });
    }
    if (has_nameless_matches_) {
      result_.warnings.emplace_back(
          "findings without symbols were matched by address, size or kind alone, which is sound "
          "only if both sides are of one build");
    }
    if ((before_.program && after_.device) || (before_.device && after_.program)) {
      result_.warnings.emplace_back(
          "one side is a run, which counts lost blocks, and the other a device, which counts all "
          "that are alive");
    }
  }

  [[nodiscard]] std::size_t count(Change change, FindingType type) const {
    return static_cast<std::size_t>(
        std::ranges::count_if(result_.differences, [&](const model::Difference& difference) {
          return difference.change == change && difference.type == type;
        }));
  }

  void conclude() {
    struct Tally {
      Change change;
      FindingType type;
      std::string_view noun;
      std::string_view ending;
      bool is_worse = false;
    };
    static constexpr auto tallies = std::to_array<Tally>({
        {Change::added, FindingType::fault, "new fault", "", true},
        {Change::added, FindingType::error_path, "new broken error path", "", true},
        {Change::added, FindingType::leak, "new leak", "", true},
        {Change::grown, FindingType::leak, "leak", " grown", true},
        {Change::shrunk, FindingType::leak, "leak", " shrunk"},
        {Change::gone, FindingType::fault, "fault", " gone"},
        {Change::gone, FindingType::error_path, "broken error path", " gone"},
        {Change::gone, FindingType::leak, "leak", " gone"},
        {Change::unchanged, FindingType::fault, "fault", " as before"},
        {Change::unchanged, FindingType::error_path, "broken error path", " as before"},
        {Change::unchanged, FindingType::leak, "leak", " as before"},
    });
    using Outcome = model::Comparison::Outcome;
    result_.outcome = result_.gaps.empty() ? Outcome::clean : Outcome::undecided;
    std::vector<std::string> clauses;
    for (const Tally& tally : tallies) {
      if (const std::size_t number = count(tally.change, tally.type); number != 0) {
        clauses.push_back(model::count_of(number, tally.noun).append(tally.ending));
        result_.outcome = tally.is_worse ? Outcome::worse : result_.outcome;
      }
    }
    if (result_.outcome == Outcome::clean) {
      clauses.insert(clauses.begin(), "no new fault, and no new or grown leak");
    } else if (result_.outcome == Outcome::undecided) {
      clauses.insert(clauses.begin(), "cannot tell whether anything got worse");
    } else if (!result_.gaps.empty()) {
      clauses.emplace_back("the comparison is incomplete");
    }
    result_.summary = joined(clauses);
  }

  model::Comparison& result_;
  const model::Report& before_;
  const model::Report& after_;
  bool has_nameless_matches_ = false;
};

}  // namespace

model::Comparison compare(model::Side before, model::Side after) {
  model::Comparison comparison{std::move(before), std::move(after)};
  Comparer{comparison}.compare();
  return comparison;
}

}  // namespace heapvet::analysis
