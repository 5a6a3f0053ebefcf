#include "tests/run/harness/report.hpp"

#include <nlohmann/json.hpp>

namespace heapvet::run_test {
namespace {

using Json = nlohmann::json;

template <class T>
T unless_null(const Json& value) {
  return value.is_null() ? T{} : value.get<T>();
}

Stack read_stack(const Json& frames) {
  Stack stack;
  for (const Json& frame : frames) {
    stack.push_back({.pc = unless_null<std::string>(frame.at("pc")),
                     .function = unless_null<std::string>(frame.at("function")),
                     .file = unless_null<std::string>(frame.at("file")),
                     .line = unless_null<int>(frame.at("line"))});
  }
  return stack;
}

Usage read_usage(const Json& json) {
  Usage usage;
  if (json.is_null()) {
    return usage;
  }
  json.at("bytes").get_to(usage.bytes);
  json.at("blocks").get_to(usage.blocks);
  for (const Json& site : json.at("sites")) {
    usage.sites.push_back(
        {.bytes = site.at("bytes").get<std::uint64_t>(),
         .blocks = site.at("blocks").get<std::uint64_t>(),
         .verdict = unless_null<std::string>(site.value("verdict", Json{})),
         .stack = read_stack(site.at("stack")),
         .bytes_per_hour = unless_null<double>(site.value("bytes_per_hour", Json{}))});
  }
  return usage;
}

Fault read_fault(const Json& fault) {
  const Json request = fault.at("request").is_null() ? Json::object() : fault.at("request");
  return {
      .kind = fault.at("kind").get<std::string>(),
      .address = unless_null<std::string>(fault.at("address")),
      .allocated_by = read_stack(fault.at("allocated_by")),
      .freed_by = read_stack(fault.at("freed_by")),
      .accessed_by = read_stack(fault.at("accessed_by")),
      .detected_by = read_stack(fault.at("detected_by")),
      .cause = unless_null<std::string>(request.value("cause", Json{})),
      .free_bytes = unless_null<std::uint64_t>(request.value("free_bytes", Json{})),
      .largest_free_bytes = unless_null<std::uint64_t>(request.value("largest_free_bytes", Json{})),
      .holders = read_usage({{"bytes", 0}, {"blocks", 0}, {"sites", fault.at("holders")}})};
}

ErrorPath read_error_path(const Json& json) {
  ErrorPath path{read_stack(json.at("stack")), "", json.at("command").get<std::string>()};
  for (const Json& consequence : json.at("consequences")) {
    path.kinds += (path.kinds.empty() ? "" : " ") + consequence.at("kind").get<std::string>();
  }
  return path;
}

}  // namespace

Report parse_report(const std::string& text) {
  const Json json = Json::parse(text);
  Report report;
  json.at("format").get_to(report.format);
  json.at("incomplete").get_to(report.incomplete);
  json.at("heap_events").get_to(report.heap_events);
  for (const Json& fault : json.at("faults")) {
    report.faults.push_back(read_fault(fault));
  }
  report.crashes = json.at("crashes").size();
  report.leaks = read_usage(json.at("leaks"));
  report.peak = read_usage(json.value("peak", Json{}));
  report.growth = read_usage({{"bytes", 0}, {"blocks", 0}, {"sites", json.at("growth")}});
  if (const Json& injection = json.at("injection"); !injection.is_null()) {
    report.injected = read_stack(injection.at("stack"));
  }
  if (const Json& sweep = json.at("fail_each"); !sweep.is_null()) {
    for (const Json& path : sweep.at("paths")) {
      report.error_paths.push_back(read_error_path(path));
    }
  }
  return report;
}

std::string location_of(const Frame& frame) {
  return frame.file.substr(frame.file.rfind('/') + 1) + ':' + std::to_string(frame.line);
}

std::string location_of(const Stack& stack) {
  return stack.empty() ? "" : location_of(stack.front());
}

std::vector<std::string> locations_in(const Stack& stack) {
  std::vector<std::string> locations;
  locations.reserve(stack.size());
  for (const Frame& frame : stack) {
    locations.push_back(location_of(frame));
  }
  return locations;
}

}  // namespace heapvet::run_test
