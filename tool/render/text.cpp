#include "tool/render/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"
#include "tool/render/printable.hpp"
#include "tool/render/wording.hpp"

namespace heapvet::render {
namespace {

constexpr std::size_t listed_findings = 20;
constexpr std::size_t listed_peak_sites = 5;
constexpr std::size_t listed_splitters = 8;
/// A longer cell pushes on its own row only.
constexpr std::size_t widest_column = longest_readable_name;

/// Select Graphic Rendition parameters.
namespace style {
constexpr std::string_view plain;
constexpr std::string_view bold = "1";
constexpr std::string_view dim = "2";
constexpr std::string_view bad = "1;31";
constexpr std::string_view good = "1;32";
constexpr std::string_view warning = "1;33";
constexpr std::string_view place = "36";
}  // namespace style

/// Raw text; it is made printable as it is written.
struct Span {
  std::string text;
  std::string_view style{};
};

using Row = std::vector<Span>;

class TextWriter {
 public:
  TextWriter(const model::Report& report, const TextOptions& options)
      : report_(report), options_(options) {}

  std::string write() && {
    if (is_blind(report_)) {
      line({{"heapvet: "}, {report_.summary, style::warning}});
      return std::move(out_);
    }
    for (const model::Lookup& lookup : report_.lookups) {
      write_lookup(lookup);
    }
    if (report_.injection && report_.injection->size_bytes) {
      write_opening("injected", report_.injection->explanation, 1);
      write_steps({{"requested", report_.injection->at}});
      line();
    }
    if (report_.sweep) {
      write_error_paths(report_.sweep->paths);
    }
    write_faults();
    for (const model::Crash& crash : report_.crashes) {
      write_crash(crash, "crash");
    }
    if (report_.leaks) {
      write_leaks(*report_.leaks);
    }
    write_growth();
    if (report_.peak && report_.peak->usage.blocks != 0 && !report_.peak->is_sampled) {
      write_peak(*report_.peak);
    }
    if (report_.device) {
      write_heaps(report_.device->heaps);
      write_tasks(report_.device->tasks);
    }
    write_conclusion();
    return std::move(out_);
  }

  /// What got worse is shown as a report shows it, and the rest in a line.
  std::string write(const model::Difference& difference) && {
    const std::string kind = fmt::format("{} {}", name_of(difference.change), difference.kind);
    const model::Explanation& explanation = difference.explanation;
    if (difference.change != model::Change::added && difference.change != model::Change::grown) {
      const bool is_better =
          difference.change == model::Change::gone || difference.change == model::Change::shrunk;
      const auto& at = difference.anchor ? difference.anchor : explanation.location;
      const std::string function = at ? abbreviated(report_.frames[*at].function) : "";
      line({{(at ? place_of(report_.frames[*at], report_) : "heapvet") + ": ", style::bold},
            {kind, is_better ? style::good : style::plain},
            {function.empty() ? "" : " in " + function},
            {": " + explanation.headline}});
    } else if (difference.type == model::FindingType::fault) {
      write_fault(report_.faults[difference.index], kind);
    } else if (difference.type == model::FindingType::error_path) {
      write_error_path(report_.sweep->paths[difference.index], kind);
    } else if (difference.type == model::FindingType::crash) {
      write_crash(report_.crashes[difference.index], kind);
    } else {
      write_opening(kind, explanation, 1);
      write_steps({{"allocated", difference.at}});
      write_closing(explanation);
    }
    return std::move(out_);
  }

  std::string conclude(const model::Comparison& comparison, std::size_t unlisted) && {
    write_omission(unlisted, "more change", "");
    if (!comparison.peak_change.empty()) {
      line({{"peak use: " + comparison.peak_change}});
      line();
    }
    write_warnings(comparison.gaps);
    write_warnings(comparison.warnings);
    static constexpr std::array styles{style::good, style::bad, style::warning};
    line({{"heapvet: "},
          {comparison.summary, styles.at(static_cast<std::size_t>(comparison.outcome))}});
    return std::move(out_);
  }

 private:
  /// All text from the model passes through here.
  void put(const Span& span) {
    const bool is_styled = options_.uses_colour && !span.style.empty();
    out_ += is_styled ? fmt::format("\x1b[{}m{}\x1b[0m", span.style, printable(span.text))
                      : printable(span.text);
  }

  void line(const Row& spans = {}) {
    for (const Span& span : spans) {
      put(span);
    }
    out_ += '\n';
  }

  void table(std::string_view indent, const std::vector<Row>& rows) {
    const auto width_of = [](const Span& cell) { return character_count(printable(cell.text)); };
    std::vector<std::size_t> widths;
    for (const Row& row : rows) {
      widths.resize(std::max(widths.size(), row.size()));
      for (std::size_t column = 0; column < row.size(); ++column) {
        const std::size_t width = width_of(row[column]);
        widths[column] = std::max(widths[column], width <= widest_column ? width : 0);
      }
    }
    for (const Row& row : rows) {
      out_ += indent;
      for (std::size_t column = 0; column < row.size(); ++column) {
        put(row[column]);
        if (column + 1 < row.size()) {
          out_.append(widths[column] - std::min(widths[column], width_of(row[column])) + 2, ' ');
        }
      }
      line();
    }
  }

  template <class Item>
  [[nodiscard]] std::span<const Item> listed(const std::vector<Item>& items,
                                             std::size_t limit) const {
    return std::span{items}.first(options_.shows_all ? items.size()
                                                     : std::min(items.size(), limit));
  }

  [[nodiscard]] Row row_of(const model::Frame& frame) const {
    return {{(frame.function.empty() ? "??" : abbreviated(frame.function)) +
                 (frame.is_guessed ? " (guessed)" : ""),
             frame.is_system ? style::dim : style::plain},
            {place_of(frame, report_), frame.is_system ? style::dim : style::place}};
  }

  void write_opening(std::string_view kind, const model::Explanation& explanation,
                     std::uint64_t count, const std::optional<model::LogPlace>& logged = {}) {
    const Lead lead = lead_of(explanation, logged, report_);
    line({{(lead.place.empty() ? "heapvet" : lead.place) + ":", style::bold},
          {" "},
          {fmt::format("{}:", kind), style::bad},
          {" "},
          {explanation.headline, style::bold}});
    for (const std::string& detail : lead.details) {
      line({{"  " + detail}});
    }
    if (count > 1) {
      line({{fmt::format("  Seen {} times.", count)}});
    }
    line();
  }

  void write_closing(const model::Explanation& explanation) {
    if (!out_.ends_with("\n\n")) {
      line();
    }
    if (!explanation.next_step.empty()) {
      line({{"  " + explanation.next_step}});
      if (!explanation.next_command.empty()) {
        line({{"  To stop at the access itself: " + explanation.next_command}});
      }
      line();
    }
  }

  void write_steps(const std::vector<Step>& steps) {
    for (const Step& step : steps) {
      if (const std::string label = label_of(step); !label.empty()) {
        line({{"  " + label}});
        write_stack(step.actor.stack);
      }
    }
  }

  void write_stack(const model::Stack& stack) {
    std::vector<Row> rows;
    bool has_quoted = false;
    for (const model::FrameId id : stack.frames) {
      const model::Frame& frame = report_.frames[id];
      rows.push_back(row_of(frame));
      if (!has_quoted && !frame.source.empty()) {
        rows.back().push_back({frame.source});
        has_quoted = true;
      }
    }
    table("    ", rows);
  }

  void write_fault(const model::Fault& fault, std::string_view kind) {
    write_opening(kind, fault.explanation, fault.count + fault.later_repeats, fault.logged);
    write_steps(steps_of(fault, report_));
    if (!fault.holders.empty()) {
      line({{"  held most at that moment"}});
      write_sites(fault.holders);
    }
    write_splitters(fault.splitters);
    write_steps(steps_before(fault));
    write_closing(fault.explanation);
  }

  void write_splitters(const std::vector<model::Splitter>& splitters) {
    if (splitters.empty()) {
      return;
    }
    line({{"  splitting the free space"}});
    std::vector<Row> rows;
    for (const model::Splitter& block : listed(splitters, listed_splitters)) {
      Row row = block.location ? row_of(report_.frames[*block.location]) : Row{};
      row.insert(
          row.begin(),
          {{fmt::format("{} at {:#x}", model::count_of(block.size_bytes, "byte"), block.address)},
           {fmt::format("in a hole of {}", block.hole_bytes)}});
      if (!block.allocated.task.empty()) {
        row.push_back({fmt::format("task \"{}\"", block.allocated.task)});
      }
      rows.push_back(std::move(row));
    }
    table("    ", rows);
    if (rows.size() < splitters.size()) {
      line({{fmt::format("    ... and {}; --all shows everything",
                         model::count_of(splitters.size() - rows.size(), "more block"))}});
    }
  }

  void write_faults() {
    const std::vector<const model::Fault*> distinct = distinct_faults(report_);
    const auto shown = listed(distinct, listed_findings);
    for (const model::Fault* fault : shown) {
      write_fault(*fault, model::kind_of(*fault));
    }
    write_omission(distinct.size() - shown.size(), "more fault", "");
  }

  void write_lookup(const model::Lookup& lookup) {
    write_opening("address", lookup.explanation, 1);
    write_steps(steps_of(lookup));
    write_closing(lookup.explanation);
  }

  void write_heaps(const std::vector<model::HeapSummary>& summaries) {
    std::vector<Row> rows{{{"memory"}, {"bytes free"}, {"largest block"}, {"least free"}}};
    for (const model::HeapSummary& summary : summaries) {
      const model::HeapFigures totals = summary.totals.value_or(model::HeapFigures{});
      rows.push_back(
          {{summary.caps ? model::describe_caps(*summary.caps) : "as dumped"},
           {std::to_string(totals.free_bytes)},
           {totals.largest_free_bytes ? std::to_string(*totals.largest_free_bytes) : "?"},
           {summary.caps ? std::to_string(totals.least_free_bytes) : "?"}});
    }
    write_headed_table(rows);
  }

  void write_tasks(const std::vector<model::TaskUsage>& tasks) {
    std::vector<Row> rows{{{"task"}, {"bytes held"}, {"peak"}}};
    for (const model::TaskUsage& task : tasks) {
      rows.push_back(
          {{task.name}, {std::to_string(task.current_bytes)}, {std::to_string(task.peak_bytes)}});
      if (task.is_deleted) {
        rows.back().push_back(task.current_bytes == 0
                                  ? Span{"deleted"}
                                  : Span{"deleted, but its memory is not freed", style::warning});
      }
    }
    write_headed_table(rows);
  }

  void write_headed_table(const std::vector<Row>& rows) {
    if (rows.size() > 1) {
      table("", rows);
      line();
    }
  }

  void write_crash(const model::Crash& crash, std::string_view kind) {
    write_opening(kind, crash.explanation, crash.count, crash.logged);
    write_steps({{"raised", crash.at}});
    write_closing(crash.explanation);
  }

  void write_leaks(const model::Leaks& leaks) {
    const std::vector<const model::LeakSite*> sites = likeliest_first(report_);
    const auto shown = listed(sites, listed_findings);
    model::Usage rest = leaks.total;
    std::set<std::string_view> given_advice;
    for (const model::LeakSite* site : shown) {
      write_opening(leak_kind_of(*site), site->explanation, 1);
      write_steps({{"allocated", site->allocated}});
      const bool is_new_advice = given_advice.insert(site->explanation.next_step).second;
      write_closing(is_new_advice ? site->explanation : model::Explanation{});
      rest.bytes -= site->blocks.total.bytes;
      rest.blocks -= site->blocks.total.blocks;
    }
    write_omission(leaks.sites.size() - shown.size(), "more leak site",
                   " with " + model::describe(rest));
  }

  void write_growth() {
    const auto shown = listed(report_.growth, listed_findings);
    for (const model::GrowingSite& site : shown) {
      write_opening("growing", site.explanation, 1);
      write_steps({{"allocated", {site.stack}}});
      write_closing(&site == shown.data() ? site.explanation : model::Explanation{});
    }
    write_omission(report_.growth.size() - shown.size(), "more growing site", "");
  }

  void write_error_path(const model::ErrorPath& path, std::string_view kind) {
    constexpr std::size_t listed_consequences = 5;
    write_opening(kind, path.failed.explanation, 1);
    write_steps({{"requested", path.failed.at}});
    line({{"  and then"}});
    const auto results = listed(path.consequences, listed_consequences);
    for (const model::Consequence& result : results) {
      line({{"    "},
            {result.location ? place_of(report_.frames[*result.location], report_) + ": " : "",
             style::place},
            {fmt::format("{}: {}", result.kind, result.headline)}});
    }
    if (const std::size_t rest = path.consequences.size() - results.size(); rest != 0) {
      line({{fmt::format("    ... and {} more", rest)}});
    }
    write_closing({.next_step = "To see it again: " + path.command});
  }

  void write_error_paths(const std::vector<model::ErrorPath>& paths) {
    const auto shown = listed(paths, listed_findings);
    for (const model::ErrorPath& path : shown) {
      write_error_path(path, "error-path");
    }
    write_omission(paths.size() - shown.size(), "more error path", "");
  }

  void write_omission(std::size_t count, std::string_view noun, std::string_view amount) {
    if (count != 0) {
      line({{fmt::format("... and {}{}; --all shows everything", model::count_of(count, noun),
                         amount)}});
      line();
    }
  }

  void write_sites(const std::vector<model::PeakSite>& sites) {
    std::vector<Row> rows;
    for (const model::PeakSite& site : listed(sites, listed_peak_sites)) {
      Row row = site.location ? row_of(report_.frames[*site.location]) : Row{{"unknown sites"}};
      row.insert(row.begin(), {{fmt::format("{:>10}", model::rounded_size(site.usage.bytes))},
                               {model::count_of(site.usage.blocks, "block")}});
      rows.push_back(std::move(row));
    }
    table("  ", rows);
  }

  void write_peak(const model::Peak& peak) {
    line({{fmt::format("peak use: {} in {}{}{}", model::rounded_size(peak.usage.bytes),
                       model::count_of(peak.usage.blocks, "block"),
                       peak.program.empty() ? "" : ", by ", model::base_name(peak.program))}});
    write_sites(peak.sites);
    if (report_.reachable && report_.reachable->blocks != 0) {
      const bool is_running = report_.program && report_.program->is_running;
      line({{fmt::format("still pointed to{}: {} in {}", is_running ? "" : " at the end",
                         model::rounded_size(report_.reachable->bytes),
                         model::count_of(report_.reachable->blocks, "block"))}});
    }
    line();
  }

  void write_warnings(const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
      line({{"heapvet: "}, {"warning:", style::warning}, {" " + warning}});
    }
  }

  void write_conclusion() {
    for (const model::Note& note : report_.notes) {
      line({{"heapvet: "}, {"warning:", style::warning}, {" " + note.message}});
    }
    write_warnings(report_.warnings);
    for (const model::Budget& budget : report_.budgets) {
      const bool is_met = budget.outcome == model::Budget::Outcome::met;
      line({{"heapvet: "}, {"budget:", is_met ? style::good : style::bad}, {" " + budget.message}});
    }
    if (!report_.summary.empty()) {
      line({{"heapvet: "}, {report_.summary, summary_style()}});
    }
  }

  [[nodiscard]] std::string_view summary_style() const {
    const Tone tone = tone_of(report_);
    if (tone == Tone::bad) {
      return style::bad;
    }
    return tone == Tone::good ? style::good : style::warning;
  }

  const model::Report& report_;
  const TextOptions& options_;
  std::string out_;
};

}  // namespace

std::string render_text(const model::Report& report, const TextOptions& options) {
  return TextWriter{report, options}.write();
}

std::string render_comparison_text(const model::Comparison& comparison,
                                   const TextOptions& options) {
  std::string text;
  std::map<model::Change, std::size_t> counts;
  std::size_t unlisted = 0;
  for (const model::Difference& difference : comparison.differences) {
    const bool is_change = difference.change != model::Change::unchanged;
    if (options.shows_all || (is_change && ++counts[difference.change] <= listed_findings)) {
      text += TextWriter{comparison.report_of(difference), options}.write(difference);
    } else if (is_change) {
      ++unlisted;
    }
  }
  text += text.empty() || text.ends_with("\n\n") ? "" : "\n";
  return text + TextWriter{comparison.after.report, options}.conclude(comparison, unlisted);
}

}  // namespace heapvet::render
