#include "tool/render/folded.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "tool/model/names.hpp"
#include "tool/render/printable.hpp"

namespace heapvet::render {
namespace {

constexpr const char* folded_others = "(other sites)";

/// The format has no escapes, so what it would act on is spelled out, as for a terminal.
std::string folded_name(const model::Frame& frame) {
  std::string name = frame.function;
  if (name.empty() && !frame.module.empty() && frame.offset) {
    name = fmt::format("{}+{:#x}", model::base_name(frame.module), *frame.offset);
  } else if (name.empty()) {
    name = frame.pc ? fmt::format("{:#x}", *frame.pc) : "??";
  }
  name = printable(name);
  for (auto at = name.find(';'); at != std::string::npos; at = name.find(';', at)) {
    name.replace(at, 1, "\\x3b");
  }
  // flamegraph.pl takes a number at the end of a stack for a second count.
  if (const auto at = name.find_last_not_of("0123456789.");
      at != std::string::npos && name[at] == ' ') {
    name.replace(at, 1, "\\x20");
  }
  return name;
}

std::optional<std::uint64_t> amount_of(const model::Activity& activity, FoldedMeasure measure) {
  const auto& usage = measure == FoldedMeasure::peak   ? activity.at_peak
                      : measure == FoldedMeasure::live ? activity.live
                                                       : activity.total;
  if (!usage) {
    return std::nullopt;
  }
  return measure == FoldedMeasure::calls ? usage->blocks : usage->bytes;
}

class FoldedWriter {
 public:
  explicit FoldedWriter(const model::Report& report) : report_(report) {}

  /// These say whether the report has the measure.
  bool add_leaks() {
    if (report_.leaks) {
      for (const model::LeakSite& site : report_.leaks->sites) {
        amounts_[path_of(site.allocated.stack)] += site.blocks.total.bytes;
      }
    }
    return report_.leaks.has_value();
  }

  bool add_profile(FoldedMeasure measure) {
    for (const model::SiteProfile& site : report_.profile.sites) {
      if (const auto amount = amount_of(site.activity, measure)) {
        amounts_[site.is_other ? folded_others : path_of(site.stack)] += *amount;
      }
    }
    return !amounts_.empty();
  }

  bool add_peak_sites() {
    if (report_.peak) {
      std::uint64_t rest = report_.peak->usage.bytes;
      for (const model::PeakSite& site : report_.peak->sites) {
        amounts_[path_of(site.stack)] += site.usage.bytes;
        rest -= std::min(rest, site.usage.bytes);
      }
      amounts_[folded_others] += rest;
    }
    return report_.peak.has_value();
  }

  [[nodiscard]] std::string text() const {
    std::string lines;
    for (const auto& [path, amount] : amounts_) {
      lines += amount != 0 ? fmt::format("{} {}\n", path, amount) : "";
    }
    return lines;
  }

 private:
  [[nodiscard]] std::string path_of(const model::Stack& stack) const {
    std::string path;
    for (auto id = stack.frames.rbegin(); id != stack.frames.rend(); ++id) {
      path.append(path.empty() ? "" : ";").append(folded_name(report_.frames[*id]));
    }
    return path.empty() ? "(unknown caller)" : path;
  }

  const model::Report& report_;
  std::map<std::string, std::uint64_t> amounts_;
};

}  // namespace

std::optional<std::string> render_folded(const model::Report& report, FoldedMeasure measure) {
  FoldedWriter writer{report};
  const bool is_known = measure == FoldedMeasure::leaked
                            ? writer.add_leaks()
                            : writer.add_profile(measure) ||
                                  (measure == FoldedMeasure::peak && writer.add_peak_sites());
  return is_known ? std::optional{writer.text()} : std::nullopt;
}

}  // namespace heapvet::render
