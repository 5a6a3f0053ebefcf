#include "tool/read/json_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <stdexcept>
#include <utility>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"
#include "tool/read/json/document.hpp"
#include "tool/read/json/profile_reader.hpp"
#include "tool/read/json/stack_reader.hpp"

namespace heapvet::read::json {
namespace {

/// More than any address space holds, and so far from 2^64 that sums and differences cannot wrap.
constexpr std::uint64_t most_in_total = std::uint64_t{1} << 53U;
constexpr std::uint64_t highest_status = 255;
constexpr std::uint64_t highest_signal = 127;

model::Usage read_total(const Value& object) {
  return {object.at("bytes").count_up_to(most_in_total),
          object.at("blocks").count_up_to(most_in_total)};
}

model::Family read_family(const Value& name) {
  return name ? read_closed_name<model::Family>(name) : model::Family::malloc;
}

model::Block read_block(const Value& object) {
  return {object.at("address").address(), object.at("bytes").count(),
          read_family(object["allocated_with"]), object["inferred"].flag()};
}

model::Damage read_damage(const Value& object) {
  model::Damage damage{.size_bytes = object.at("bytes").count(),
                       .reaches_next_block = object["reaches_next_block"].flag(),
                       .address = object["address"].maybe(&Value::address)};
  const Value found = object["found"];
  for (std::string_view rest = found.text(); !rest.empty(); rest.remove_prefix(2)) {
    const char* first = rest.data();
    if (rest.size() < 2 ||
        std::from_chars(first, first + 2, damage.found.emplace_back(), 16).ptr != first + 2) {
      found.refuse("must be pairs of hexadecimal digits");
    }
  }
  return damage;
}

model::Request read_request(const Value& object) {
  return {.size_bytes = object["bytes"].maybe(&Value::count),
          .caps = object["caps"].maybe(&Value::count32),
          .shortage = object["cause"].named<model::Shortage>().value_or(model::Shortage::unknown),
          .free_bytes = object["free_bytes"].maybe(&Value::count),
          .largest_free_bytes = object["largest_free_bytes"].maybe(&Value::count),
          .hole_bytes = object["hole_bytes"].maybe(&Value::count),
          .would_fit = object["would_fit"].maybe(&Value::flag)};
}

model::FaultFacts read_fault_facts(const Value& object, std::string& foreign_kind) {
  return {
      .kind = read_open_name(object.at("kind"), model::FaultKind::heap_structure, foreign_kind),
      .occasion = object["occasion"].named<model::Occasion>().value_or(model::Occasion::unknown),
      .evidence = object["evidence"].named<model::Evidence>().value_or(model::Evidence::unknown),
      .address = object["address"].maybe(&Value::address).value_or(0),
      .place = object["place"].named<model::Place>().value_or(model::Place::unknown),
      .block = object["block"].maybe(read_block),
      .damage = object["damage"].maybe(read_damage).value_or(model::Damage{}),
      .released_as = read_family(object["released_as"]),
      .claimed_size_bytes = object["claimed_bytes"].maybe(&Value::count),
      .request = object["request"].maybe(read_request)};
}

model::LogPlace read_log_place(const Value& object) {
  return {object.at("input").text(), object.at("line").count()};
}

model::Note read_note(const Value& object) {
  model::Note note{.message = object.at("message").text()};
  note.kind = read_open_name(object.at("kind"), model::NoteKind::records_lost, note.foreign_kind);
  return note;
}

int read_signal(const Value& object) {
  const Value number = object["signal_number"];
  return number ? static_cast<int>(number.count_up_to(highest_signal)) : 0;
}

model::Program read_program(const Value& root) {
  const Value object = root["program"];
  model::Program program{.command = object.at("command").each(&Value::text),
                         .was_watched = object.at("watched").flag(),
                         .is_running = root["snapshot"].flag()};
  if (!program.is_running) {
    const Value exit = root.at("exit");
    program.exit.signal = read_signal(exit);
    if (program.exit.signal == 0) {
      program.exit.status = static_cast<int>(exit.at("status").count_up_to(highest_status));
    }
  }
  return program;
}

model::HeapSummary read_heap_summary(const Value& object) {
  return {.caps = object["caps"].maybe(&Value::count32),
          .totals = model::HeapFigures{
              .free_bytes = object.at("free_bytes").count(),
              .allocated_bytes = object.at("allocated_bytes").count(),
              .least_free_bytes = object["least_free_bytes"].count_or(0),
              .largest_free_bytes = object["largest_free_bytes"].maybe(&Value::count)}};
}

model::TaskUsage read_task_usage(const Value& object) {
  return {object.at("name").text(), object["deleted"].flag(), object.at("bytes").count(),
          object.at("peak_bytes").count()};
}

model::Device read_device(const Value& object) {
  return {object["inputs"].each(&Value::text), object["dumps"].count_or(0),
          object["heaps"].each(read_heap_summary), object["tasks"].each(read_task_usage),
          object["unreadable"].flag()};
}

model::Budget read_budget(const Value& object) {
  return {read_closed_name<model::Budget::Subject>(object.at("subject")),
          object.at("limit_bytes").count(), object["bytes"].maybe(&Value::count),
          read_closed_name<model::Budget::Outcome>(object.at("outcome")), object["message"].text()};
}

model::FleetDevice read_fleet_device(const Value& object) {
  return {object.at("name").text(),
          object.at("faults").count(),
          object.at("crashes").count(),
          object["leaks"].maybe(read_total),
          object["peak_bytes"].maybe(&Value::count),
          object["incomplete"].flag()};
}

model::Fleet read_fleet(const Value& object) {
  return {object.at("devices").each(read_fleet_device), object["skipped"].each(&Value::text)};
}

class ReportReader {
 public:
  model::Report read(const Value& root) && {
    report_.heap_events = root.at("heap_events").count();
    report_.summary = root["summary"].text();
    report_.working_directory = root["working_directory"].text();
    report_.warnings = root["warnings"].each(&Value::text);
    read_notes(root);
    if (root["program"]) {
      report_.program = read_program(root);
    }
    report_.device = root["device"].maybe(read_device);
    if (report_.device && !root["device"].has("unreadable")) {
      // Before there was this key, the sign was a summary made of the notes.
      report_.device->is_unreadable =
          is_incomplete(report_) && report_.summary.starts_with(report_.notes.front().message);
    }
    if (const Value hidden = root["suppressed"]) {
      report_.suppressed = {hidden.at("faults").count_up_to(most_in_total),
                            read_total(hidden.at("leaks"))};
    }
    for (const Value& item : root.at("faults").required_items()) {
      report_.faults.push_back(fault(item));
    }
    report_.crashes = each(root["crashes"], &ReportReader::crash);
    report_.lookups = each(root["lookups"], &ReportReader::lookup);
    report_.leaks = maybe(root.at("leaks"), &ReportReader::leaks);
    report_.reachable = root["reachable"].maybe(read_total);
    report_.growth = each(root["growth"], &ReportReader::growing_site);
    report_.peak = maybe(root["peak"], &ReportReader::peak);
    report_.injection = maybe(root["injection"], &ReportReader::injection);
    report_.sweep = maybe(root["fail_each"], &ReportReader::sweep);
    report_.budgets = root["budgets"].each(read_budget);
    report_.fleet = root["fleet"].maybe(read_fleet);
    report_.profile = read_profile(root["profile"], stacks_);
    return std::move(report_);
  }

 private:
  template <class Item>
  std::vector<Item> each(const Value& list, Item (ReportReader::*read_item)(const Value&)) {
    return list.each(std::bind_front(read_item, this));
  }

  template <class Item>
  std::optional<Item> maybe(const Value& object, Item (ReportReader::*read_item)(const Value&)) {
    return object.maybe(std::bind_front(read_item, this));
  }

  void read_notes(const Value& root) {
    const Value is_marked = root.at("incomplete");
    if (!is_marked) {
      is_marked.refuse("is null, but must be true or false");
    }
    report_.notes = root["notes"].each(read_note);
    if (is_marked.flag() && report_.notes.empty()) {
      report_.notes.push_back(
          {model::NoteKind::records_lost, "the report is marked incomplete, and does not say why"});
    }
  }

  model::Explanation explanation(const Value& finding) {
    const Value object = finding["explanation"];
    return {stacks_.location(object["location"]), object["headline"].text(),
            object["details"].each(&Value::text), object["next_step"].text(),
            object["next_command"].text()};
  }

  /// A report without the key gets the location that the analysis would choose.
  std::optional<model::FrameId> location(const Value& object, const model::Stack& stack) {
    return object.has("location") ? stacks_.location(object["location"])
                                  : location_in(stack, report_.frames);
  }

  model::ListedBlock listed_block(const Value& object) {
    return {read_block(object), object["freed"].flag(), stacks_.party(object, "allocated"),
            stacks_.party(object, "freed")};
  }

  model::PeakSite peak_site(const Value& object) {
    model::PeakSite site{read_total(object), stacks_.stack(object)};
    site.location = location(object, site.stack);
    return site;
  }

  model::Splitter splitter(const Value& object) {
    model::Splitter block{object.at("address").address(), object.at("bytes").count(),
                          object.at("hole_bytes").count(), stacks_.party(object, "allocated")};
    block.location = location(object, block.allocated.stack);
    return block;
  }

  static std::uint64_t occurrences(const Value& count, std::uint64_t fallback) {
    return count ? count.count_up_to(most_in_total) : fallback;
  }

  model::Fault fault(const Value& object) {
    model::Fault found{
        .parties = {stacks_.party(object, "allocated"), stacks_.party(object, "freed"),
                    stacks_.party(object, "accessed"), stacks_.party(object, "detected")},
        .count = occurrences(object["count"], 1),
        .explanation = explanation(object),
        .logged = object["logged"].maybe(read_log_place),
        .preceding = maybe(object["preceding"], &ReportReader::listed_block),
        .later_repeats = occurrences(object["later_repeats"], 0),
        .is_repeat = object["repeat"].flag(),
        .holders = each(object["holders"], &ReportReader::peak_site),
        .splitters = each(object["splitters"], &ReportReader::splitter),
        .below = read_neighbour(object["below"], stacks_),
        .above = read_neighbour(object["above"], stacks_),
        .devices = object["devices"].each(&Value::text)};
    found.facts = read_fault_facts(object, found.foreign_kind);
    return found;
  }

  model::Crash crash(const Value& object) {
    return {.signal = read_signal(object),
            .address = object["address"].maybe(&Value::address),
            .program = object["program"].text(),
            .at = stacks_.actor(object),
            .count = occurrences(object["count"], 1),
            .explanation = explanation(object),
            .logged = object["logged"].maybe(read_log_place),
            .devices = object["devices"].each(&Value::text)};
  }

  model::Lookup lookup(const Value& object) {
    return {object.at("address").address(), maybe(object["holder"], &ReportReader::listed_block),
            maybe(object["preceding"], &ReportReader::listed_block), explanation(object)};
  }

  model::LeakSite leak_site(const Value& object) {
    model::LeakSite site{
        .blocks = {read_total(object),
                   object["indirect"].maybe(read_total).value_or(model::Usage{}),
                   object["smallest_bytes"].count_or(0), object["largest_bytes"].count_or(0)},
        .allocated = stacks_.actor(object),
        .explanation = explanation(object),
        .memory = object["memory"].named<model::MemoryType>().value_or(model::MemoryType::unknown),
        .bytes_per_hour = object["bytes_per_hour"].maybe(&Value::number),
        .devices = object["devices"].each(&Value::text)};
    site.verdict =
        read_open_name(object.at("verdict"), model::Verdict::outstanding, site.foreign_verdict);
    return site;
  }

  model::Leaks leaks(const Value& object) {
    model::Leaks found{read_total(object)};
    model::Usage sum;
    for (const Value& item : object.at("sites").required_items()) {
      sum += found.sites.emplace_back(leak_site(item)).blocks.total;
      if (sum.bytes > found.total.bytes || sum.blocks > found.total.blocks) {
        item.refuse("takes the sites past the total of " + model::describe(found.total));
      }
    }
    if (sum != found.total) {
      object.refuse(fmt::format("counts {}, but its sites add up to {}",
                                model::describe(found.total), model::describe(sum)));
    }
    if (object["seconds_left"]) {
      found.forecast = {object["free_bytes"].count(), object["bytes_per_hour"].number(),
                        object["seconds_left"].number()};
    }
    return found;
  }

  model::GrowingSite growing_site(const Value& object) {
    return {read_total(object), object.at("bytes_per_hour").number(), stacks_.stack(object),
            explanation(object)};
  }

  model::Peak peak(const Value& object) {
    return {.usage = read_total(object),
            .program = object["program"].text(),
            .sites = each(object["sites"], &ReportReader::peak_site),
            .is_sampled = object["sampled"].flag()};
  }

  model::Injection injection(const Value& object) {
    return {object.at("number").count(), object.at("allocations").count(),
            object["bytes"].maybe(&Value::count), stacks_.actor(object), explanation(object)};
  }

  model::Consequence consequence(const Value& object) {
    model::Consequence result{.kind = object.at("kind").text(),
                              .headline = object["headline"].text(),
                              .stack = stacks_.stack(object)};
    result.location = location(object, result.stack);
    return result;
  }

  model::ErrorPath error_path(const Value& object) {
    model::ErrorPath path{injection(object),
                          each(object.at("consequences"), &ReportReader::consequence),
                          object["command"].text()};
    if (path.consequences.empty() || !path.failed.size_bytes) {
      object.refuse("must have the bytes of its request, and a consequence");
    }
    return path;
  }

  model::Sweep sweep(const Value& object) {
    return {object.at("sites").count(), object.at("tried").count(), object["missed"].count_or(0),
            object["unchecked"].count_or(0), each(object.at("paths"), &ReportReader::error_path)};
  }

  model::Report report_;
  StackReader stacks_{report_.frames};
};

/// Its printing ASCII characters and line breaks, whatever the encoding and the layout.
std::string essence_of(std::string_view bytes) {
  std::string essence;
  for (const char byte : bytes) {
    if ((byte > ' ' && byte <= '~') || (byte == '\n' && !essence.empty())) {
      essence += byte;
    }
  }
  return essence;
}

}  // namespace
}  // namespace heapvet::read::json

namespace heapvet::read {

bool is_json_report(std::string_view start) {
  std::string text = json::essence_of(start);
  if (!text.starts_with('{')) {
    return false;
  }
  const std::size_t line_end = text.find('\n');
  const bool has_whole_first_line = line_end != std::string::npos && text[line_end - 1] == '}';
  // A logger may write an object on each line; only the first says what the input is.
  text.resize(has_whole_first_line ? line_end : text.size());
  std::erase(text, '\n');
  constexpr std::string_view opening = R"({"format":)";
  const auto has = [&](std::string_view part) { return text.find(part) != std::string::npos; };
  const bool has_numbered_format =
      text.size() > opening.size() && text.starts_with(opening) && text[opening.size()] != '"';
  return opening.starts_with(text) || has_numbered_format || has(R"("heap_events":)") ||
         has(R"("incomplete":)") || has(R"("headline":)") || has(R"("allocated_by":)") ||
         has(R"({"pc":)") || has(R"("inlined":)");
}

model::Report read_json_report(ByteSource& source) {
  const json::Document document{source};
  const json::Value root = document.root();
  if (root["comparison"]) {
    throw std::runtime_error{source.name() +
                             " is a comparison, not a report; name one of the reports compared"};
  }
  const json::Value format = root.at("format");
  if (format.count() > model::json_format) {
    throw std::runtime_error{fmt::format(
        "{} is a report of format {}, which is newer than this heapvet's format {}; update heapvet",
        source.name(), format.count(), model::json_format)};
  }
  if (format.count() == 0) {
    format.refuse("is 0, but the first format is 1");
  }
  return json::ReportReader{}.read(root);
}

}  // namespace heapvet::read
