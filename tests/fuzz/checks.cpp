#include "tests/fuzz/checks.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "tests/fuzz/stand_ins.hpp"
#include "tool/analysis/budgets.hpp"
#include "tool/analysis/compare.hpp"
#include "tool/analysis/device_analysis.hpp"
#include "tool/analysis/fleet.hpp"
#include "tool/analysis/stored_report.hpp"
#include "tool/analysis/sysview/block_ledger.hpp"
#include "tool/read/json_report.hpp"
#include "tool/read/serial_log.hpp"
#include "tool/read/suppressions.hpp"
#include "tool/read/svdat.hpp"
#include "tool/read/svdat/event_formats.hpp"
#include "tool/read/svdat/trace_reader.hpp"
#include "tool/render/folded.hpp"
#include "tool/render/html.hpp"
#include "tool/render/json.hpp"
#include "tool/render/printable.hpp"
#include "tool/render/sysview/json.hpp"
#include "tool/render/sysview/text.hpp"
#include "tool/render/text.hpp"

namespace heapvet::fuzz {
namespace {

void require(bool condition, const std::string& invariant) {
  if (!condition) {
    throw BrokenInvariant{invariant};
  }
}

void require_same(const std::string& one, const std::string& other, const std::string& invariant) {
  if (one != other) {
    constexpr std::size_t shown_bytes = 200;
    const auto at = static_cast<std::size_t>(std::ranges::mismatch(one, other).in1 - one.begin());
    const std::size_t from = at - std::min(at, shown_bytes);
    throw BrokenInvariant{invariant + ":\n" + one.substr(from, 2 * shown_bytes) + "\nagainst\n" +
                          other.substr(from, 2 * shown_bytes)};
  }
}

void require_printable(std::string_view text) {
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    require(render::printable(line) == line,
            "text is UTF-8 without control characters: " + render::printable(line));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
}

/// Empty if the reader refuses its input, for which it must give a reason.
template <class Read>
auto unless_refused(Read read_input) -> std::optional<decltype(read_input())> {
  try {
    return read_input();
  } catch (const std::runtime_error& error) {
    require(std::string_view{error.what()}.find("input") != std::string_view::npos,
            std::string{"a refusal names the file: "} + error.what());
    return std::nullopt;
  }
}

/// Writing JSON takes several times as long as reading a log, so each input gets at most one of
/// these.
enum class Extra : std::uint8_t {
  json,
  comparison,
  fleet,
  other_forms,
  page,
  pieces,
  other_command
};

/// The options and the costly checks depend on the length of the input, and not on a byte of it, so
/// that any log or report is a seed as it stands.
struct Choices {
  explicit Choices(std::string_view bytes)
      : has_firmware(bytes.size() % 2 == 0),
        extra(static_cast<Extra>(bytes.size() % 17)),
        step_bytes(1 + bytes.size() % 23) {}

  bool has_firmware;
  Extra extra;
  std::size_t step_bytes;
};

model::Report read_json(std::string_view bytes, std::size_t step_bytes = 0) {
  MemorySource source{bytes, step_bytes};
  model::Report report = read::read_json_report(source);
  analysis::complete_stored(report);
  return report;
}

void check_round_trip(const model::Report& report) {
  const std::string json = render::render_json(report);
  require(read::is_json_report(json), "our own JSON is recognized");
  try {
    const model::Report again = read_json(json);
    require_same(json, render::render_json(again), "JSON is read back as it was written");
    require(is_failing(again) == is_failing(report), "a stored report keeps its outcome");
  } catch (const std::runtime_error& error) {
    throw BrokenInvariant{std::string{"our own JSON is accepted: "} + error.what()};
  }
}

void check_comparison(const model::Report& report) {
  const model::Comparison same = analysis::compare({"old", report}, {"new", report});
  require(same.outcome != model::Comparison::Outcome::worse, "no report is worse than itself");
  require(same.outcome != model::Comparison::Outcome::clean || !is_incomplete(report),
          "a comparison of incomplete reports is not clean");
  const model::Comparison added = analysis::compare({"old", {}}, {"new", report});
  require(report.faults.empty() || added.outcome == model::Comparison::Outcome::worse,
          "a fault is worse than none");
  require_printable(render::render_comparison_text(added, {}));
  require(!render::render_comparison_json(added).empty(), "a comparison has JSON");
}

void check_fleet(const model::Report& report) {
  analysis::FleetMerger merger;
  merger.add_device("one", report);
  const model::Report merged = std::move(merger).take();
  require(has_leaks(merged) == has_leaks(report) && merged.faults.empty() == report.faults.empty(),
          "a folder has the findings of its device");
  check_round_trip(merged);
}

void check_other_forms(model::Report report) {
  analysis::apply_budgets({1000, 100}, report);
  require_printable(render::render_text(report, {}));
  using enum render::FoldedMeasure;
  for (const auto measure : {leaked, peak, live, allocated, calls}) {
    require_printable(render::render_folded(report, measure).value_or(""));
  }
}

void check_page(const model::Report& report) {
  const auto script_ends = [](const std::string& page) {
    std::size_t count = 0;
    for (auto at = page.find("</script"); at != std::string::npos;
         at = page.find("</script", at + 1)) {
      ++count;
    }
    return count;
  };
  static const std::size_t own = script_ends(render::render_html({}));
  require(script_ends(render::render_html(report)) == own, "no input closes a script of the page");
}

void check_report(const model::Report& report, Extra extra) {
  require_printable(render::render_text(report, {.shows_all = true}));
  if (extra == Extra::json) {
    check_round_trip(report);
  } else if (extra == Extra::comparison) {
    check_comparison(report);
  } else if (extra == Extra::fleet && !report.fleet) {
    check_fleet(report);
  } else if (extra == Extra::other_forms) {
    check_other_forms(report);
  } else if (extra == Extra::page) {
    check_page(report);
  }
}

std::vector<std::unique_ptr<read::ByteSource>> one_source(std::string_view bytes,
                                                          std::size_t step_bytes) {
  std::vector<std::unique_ptr<read::ByteSource>> sources;
  sources.push_back(std::make_unique<MemorySource>(bytes, step_bytes));
  return sources;
}

/// `feed` takes the DeviceAnalysis and the listener of its one input.
template <class Feed>
model::Report analyzed(const Choices& choices, std::vector<model::Suppression> rules, Feed feed) {
  analysis::DeviceOptions options;
  options.suppressions = std::move(rules);
  if (choices.has_firmware) {
    options.firmware = {{"app.elf", "a49432fe8"}};
    options.addresses = {0x3ffb1004};
  }
  InventedFirmware firmware;
  analysis::DeviceAnalysis analysis{options, firmware};
  feed(analysis, analysis.begin_input("input"));
  model::Report report = analysis.report();
  require(!is_incomplete(report) || report.summary.find("no faults and no") == std::string::npos,
          "an incomplete report is not called clean");
  return report;
}

model::Report report_on_log(std::string_view bytes, const Choices& choices,
                            std::size_t step_bytes = 0,
                            std::vector<model::Suppression> rules = {}) {
  return analyzed(choices, std::move(rules), [&](auto& /*analysis*/, auto& listener) {
    read::SerialLogReader reader{listener};
    const std::size_t step = step_bytes == 0 ? bytes.size() : step_bytes;
    for (std::size_t at = 0; at < bytes.size(); at += step) {
      reader.feed(bytes.substr(at, step));
    }
    reader.finish();
  });
}

/// As `heapvet monitor` reads it, from a port that goes quiet now and then.
model::Report report_on_live_log(std::string_view bytes, const Choices& choices) {
  return analyzed(choices, {}, [&](auto& analysis, auto& listener) {
    read::SerialLogReader reader{listener};
    const std::size_t step = 16 * choices.step_bytes;
    for (std::size_t at = 0; at < bytes.size(); at += step) {
      reader.feed(bytes.substr(at, step));
      reader.pause();
      if (analysis.has_news()) {
        require_printable(render::render_text(analysis.take_news(), {}));
      }
    }
    reader.finish();
  });
}

model::Report report_on_trace(std::string_view bytes, const Choices& choices,
                              std::size_t step_bytes = 0) {
  return analyzed(choices, {}, [&](auto& /*analysis*/, auto& listener) {
    read::read_svdat(one_source(bytes, step_bytes), listener);
  });
}

/// As `heapvet sysview` reads it. Returns what that counts as leaked.
model::Usage leaked_by_ledger(std::string_view bytes) {
  read::svdat::TraceReader trace{one_source(bytes, 0)};
  const read::svdat::EventFormats formats;
  model::sysview::Description description;
  render::sysview::JsonWriter json;
  analysis::sysview::BlockLedger ledger;
  while (const model::sysview::Event* event = trace.next()) {
    formats.describe(*event, description);
    std::string line = render::sysview::packet_line(0, *event, description, {});
    // A log message keeps these.
    std::erase_if(line, [](char byte) { return byte == '\t' || byte == '\r'; });
    require_printable(line);
    if (event->is_heap()) {
      ledger.record(*event);
    }
    if (event->kind != model::sysview::EventKind::other_module) {
      require(!json.event(*event, description).empty(), "an event has JSON");
    }
  }
  model::Usage leaked;
  for (const model::sysview::Leak& leak : ledger.leaks()) {
    require_printable(render::sysview::leak_lines(leak, {}));
    leaked += {leak.allocation->size_bytes, 1};
  }
  return leaked;
}

/// Two leaks and a fault, for rules to hide.
constexpr std::string_view log_with_findings =
    "2 allocations trace (9 entry buffer)\n"
    "32 bytes (@ 0x3ffb1000) allocated CPU 0 ccount 0x00000104 caller 0x400d1006:0x400d2106\n"
    "8 bytes (@ 0x3ffb2000) allocated CPU 0 ccount 0x00000208 caller 0x400d3206\n"
    "40 bytes 'leaked' in trace (2 allocations)\n"
    "CORRUPT HEAP: Bad tail at 0x3ffb2008. Expected 0xbaad5678 got 0xbaad5600\n";

}  // namespace

void check_log(std::string_view bytes) {
  const Choices choices{bytes};
  const model::Report report = report_on_log(bytes, choices);
  check_report(report, choices.extra);
  if (choices.extra == Extra::pieces) {
    require_same(render::render_json(report),
                 render::render_json(report_on_log(bytes, choices, choices.step_bytes)),
                 "where a log is cut into pieces makes no difference");
  } else if (choices.extra == Extra::other_command) {
    check_report(report_on_live_log(bytes, choices), choices.extra);
  }
}

void check_svdat(std::string_view bytes) {
  const Choices choices{bytes};
  static_cast<void>(read::is_svdat(bytes));
  const auto report = unless_refused([&] { return report_on_trace(bytes, choices); });
  if (!report) {
    return;
  }
  check_report(*report, choices.extra);
  if (choices.extra == Extra::pieces) {
    if (const auto piped =
            unless_refused([&] { return report_on_trace(bytes, choices, choices.step_bytes); })) {
      require_same(render::render_json(*report), render::render_json(*piped),
                   "a pipe gives the same report as a file");
    }
  } else if (choices.extra == Extra::other_command) {
    require(leaked_by_ledger(bytes) == report->leaks.value().total || is_incomplete(*report),
            "`sysview` and `report` count the same leaks");
  }
}

void check_json(std::string_view bytes) {
  const Choices choices{bytes};
  static_cast<void>(read::is_json_report(bytes));
  const std::size_t step_bytes = choices.extra == Extra::pieces ? choices.step_bytes : 0;
  if (const auto report = unless_refused([&] { return read_json(bytes, step_bytes); })) {
    check_report(*report, choices.extra);
  }
}

void check_suppressions(std::string_view bytes) {
  const auto rules = unless_refused([&] { return read::parse_suppressions(bytes, "input"); });
  if (!rules) {
    return;
  }
  require(std::ranges::none_of(*rules,
                               [](const model::Suppression& rule) {
                                 return rule.pattern.empty() ||
                                        rule.pattern.find_first_of("\r\n") != std::string::npos;
                               }),
          "a pattern is a part of one line");
  const model::Report report = report_on_log(log_with_findings, Choices{""}, 0, *rules);
  model::Usage leaked = report.leaks.value().total;
  leaked += report.suppressed.leaks;
  require(leaked == model::Usage{40, 2} && report.faults.size() + report.suppressed.faults == 1,
          "what is suppressed is counted");
}

std::string json_of_device_output(std::string_view bytes) {
  const Choices choices{bytes};
  return render::render_json(read::is_svdat(bytes) ? report_on_trace(bytes, choices)
                                                   : report_on_log(bytes, choices));
}

}  // namespace heapvet::fuzz
