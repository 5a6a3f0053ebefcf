#include "tool/render/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <utility>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"
#include "tool/render/printable.hpp"

namespace heapvet::render {
namespace {

constexpr std::size_t listed_findings = 20;
constexpr std::size_t listed_peak_sites = 5;
/// A longer cell pushes on its own row only.
constexpr std::size_t widest_column = 44;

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

/// Replaces template arguments with "...", if they make the name too long to read.
std::string abbreviated(const std::string& function) {
  if (function.size() <= widest_column) {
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

class TextWriter {
 public:
  TextWriter(const model::Report& report, const TextOptions& options)
      : report_(report), options_(options) {}

  std::string write() && {
    if (is_blind(report_)) {
      line({{"heapvet: "}, {report_.summary, style::warning}});
      return std::move(out_);
    }
    write_faults();
    for (const model::Crash& crash : report_.crashes) {
      write_crash(crash);
    }
    if (report_.leaks) {
      write_leaks(*report_.leaks);
    }
    if (report_.peak && report_.peak->usage.blocks != 0) {
      write_peak(*report_.peak);
    }
    write_conclusion();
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

  [[nodiscard]] std::string short_path(const std::string& path) const {
    const std::string prefix = report_.working_directory + '/';
    return prefix.size() > 1 && path.starts_with(prefix) ? path.substr(prefix.size()) : path;
  }

  [[nodiscard]] std::string place_of(const model::Frame& frame) const {
    if (!frame.file.empty()) {
      return frame.line != 0 ? fmt::format("{}:{}", short_path(frame.file), frame.line)
                             : short_path(frame.file);
    }
    if (!frame.module.empty() && frame.offset) {
      return fmt::format("{}+{:#x}", model::base_name(frame.module), *frame.offset);
    }
    return frame.pc ? fmt::format("{:#x}", *frame.pc) : "??";
  }

  [[nodiscard]] Row row_of(const model::Frame& frame) const {
    return {{frame.function.empty() ? "??" : abbreviated(frame.function),
             frame.is_system ? style::dim : style::plain},
            {place_of(frame), frame.is_system ? style::dim : style::place}};
  }

  void write_opening(std::string_view kind, const model::Explanation& explanation,
                     std::uint64_t count) {
    const auto& location = explanation.location;
    line({{location ? place_of(report_.frames[*location]) + ":" : "heapvet:", style::bold},
          {" "},
          {fmt::format("{}:", kind), style::bad},
          {" "},
          {explanation.headline, style::bold}});
    for (const std::string& detail : explanation.details) {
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
      line();
    }
  }

  void write_actor(std::string_view action, const model::Actor& actor) {
    if (actor.stack.frames.empty()) {
      return;
    }
    line({{fmt::format("  {}", action)},
          {actor.stack.via.empty() ? "" : " via " + abbreviated(actor.stack.via)},
          {actor.task.empty() ? "" : fmt::format(" by task \"{}\"", actor.task)}});
    std::vector<Row> rows;
    bool has_quoted = false;
    for (const model::FrameId id : actor.stack.frames) {
      const model::Frame& frame = report_.frames[id];
      rows.push_back(row_of(frame));
      if (!has_quoted && !frame.source.empty()) {
        rows.back().push_back({frame.source});
        has_quoted = true;
      }
    }
    table("    ", rows);
  }

  void write_fault(const model::Fault& fault) {
    const bool is_double_free = fault.facts.kind == model::FaultKind::double_free;
    const std::string_view call = model::detecting_call(fault.facts);
    write_opening(model::name_of(fault.facts.kind), fault.explanation, fault.count);
    write_actor("allocated", fault.parties.allocated);
    write_actor(is_double_free ? "first freed" : "freed", fault.parties.freed);
    write_actor("accessed", fault.parties.accessed);
    if (fault.facts.occasion == model::Occasion::final_check) {
      line({{"  noticed in the final check of the heap"}});
    } else if (!call.empty()) {
      write_actor(fmt::format("{} in {}", is_double_free ? "freed again" : "noticed", call),
                  fault.parties.detected);
    }
    write_closing(fault.explanation);
  }

  void write_faults() {
    const auto shown = listed(report_.faults, listed_findings);
    for (const model::Fault& fault : shown) {
      write_fault(fault);
    }
    write_omission(report_.faults.size() - shown.size(), "more fault", "");
  }

  void write_crash(const model::Crash& crash) {
    write_opening("crash", crash.explanation, crash.count);
    write_actor("raised", crash.at);
    write_closing(crash.explanation);
  }

  void write_leaks(const model::Leaks& leaks) {
    const auto shown = listed(leaks.sites, listed_findings);
    model::Usage rest = leaks.total;
    for (const model::LeakSite& site : shown) {
      write_opening("leak", site.explanation, 1);
      write_actor("allocated", site.allocated);
      write_closing(site.explanation);
      rest.bytes -= site.blocks.total.bytes;
      rest.blocks -= site.blocks.total.blocks;
    }
    write_omission(leaks.sites.size() - shown.size(), "more leak site",
                   " with " + model::describe(rest));
  }

  void write_omission(std::size_t count, std::string_view noun, std::string_view amount) {
    if (count != 0) {
      line({{fmt::format("... and {}{}; --all shows everything", model::count_of(count, noun),
                         amount)}});
      line();
    }
  }

  void write_peak(const model::Peak& peak) {
    line({{fmt::format("peak use: {} in {}, by {}", model::rounded_size(peak.usage.bytes),
                       model::count_of(peak.usage.blocks, "block"),
                       model::base_name(peak.program))}});
    std::vector<Row> rows;
    for (const model::PeakSite& site : listed(peak.sites, listed_peak_sites)) {
      Row row = site.location ? row_of(report_.frames[*site.location]) : Row{{"unknown sites"}};
      row.insert(row.begin(), {{fmt::format("{:>10}", model::rounded_size(site.usage.bytes))},
                               {model::count_of(site.usage.blocks, "block")}});
      rows.push_back(std::move(row));
    }
    table("  ", rows);
    if (report_.reachable && report_.reachable->blocks != 0) {
      line({{fmt::format("still pointed to at the end: {} in {}",
                         model::rounded_size(report_.reachable->bytes),
                         model::count_of(report_.reachable->blocks, "block"))}});
    }
    line();
  }

  void write_conclusion() {
    for (const model::Note& note : report_.notes) {
      line({{"heapvet: "}, {"warning:", style::warning}, {" " + note.message}});
    }
    line({{"heapvet: "}, {report_.summary, summary_style()}});
  }

  [[nodiscard]] std::string_view summary_style() const {
    if (has_findings(report_) || !report_.crashes.empty()) {
      return style::bad;
    }
    const bool has_died = report_.program && report_.program->exit.signal != 0;
    return is_incomplete(report_) || has_died ? style::warning : style::good;
  }

  const model::Report& report_;
  const TextOptions& options_;
  std::string out_;
};

}  // namespace

std::string render_text(const model::Report& report, const TextOptions& options) {
  return TextWriter{report, options}.write();
}

}  // namespace heapvet::render
