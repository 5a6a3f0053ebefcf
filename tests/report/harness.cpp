#include "tests/report/harness.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace heapvet::run_test {

using Json = nlohmann::json;

std::string marked(const std::string& mark) {
  const std::string source = read_file(HEAPVET_SOURCE_DIR "/tests/report/firmware/sensor.c");
  const std::size_t position = source.find("// " + mark + '\n');
  if (position == std::string::npos) {
    throw std::runtime_error{"no line is marked " + mark};
  }
  return "sensor.c:" + std::to_string(std::ranges::count(source.substr(0, position), '\n') + 1);
}

std::vector<Sample> samples_in(const std::string& folder) {
  std::vector<Sample> samples;
  for (const Json& entry : Json::parse(read_file(folder + "expected.json"))) {
    Sample& sample = samples.emplace_back();
    for (const Json& name :
         entry.contains("file") ? Json::array({entry.at("file")}) : entry.at("files")) {
      sample.paths.push_back(folder + name.get<std::string>());
    }
    if (!entry.at("leaked_bytes").is_null()) {
      sample.leaked_bytes = entry.at("leaked_bytes").get<std::uint64_t>();
      entry.at("leaked_blocks").get_to(sample.leaked_blocks);
    }
    if (entry.contains("heap_events")) {
      sample.heap_events = entry.at("heap_events").get<std::uint64_t>();
    }
    sample.incomplete = entry.value("incomplete", false);
    for (const Json& fault : entry.value("faults", Json::array())) {
      const Json& address = fault.at("address");
      sample.faults.push_back(fault.at("kind").get<std::string>() + ' ' +
                              (address.is_null() ? "" : address.get<std::string>()));
    }
  }
  return samples;
}

Reported with_report(Outcome outcome, const std::string& path) {
  Reported run{std::move(outcome), {}, {}};
  if (access(path.c_str(), F_OK) == 0) {
    run.json = read_file(path);
    run.report = parse_report(run.json);
    unlink(path.c_str());
  }
  return run;
}

Reported heapvet(const ScratchDirectory& directory, Arguments command,
                 const ProcessOptions& options) {
  const std::string path = directory.path_of("report.json");
  command.insert(std::next(command.begin()), {"--json", path});
  command.insert(command.begin(), HEAPVET_TOOL);
  return with_report(run_process(command, directory.path(), options), path);
}

void expect_parts(const std::string& text, const std::vector<std::string>& parts) {
  for (const std::string& part : parts) {
    EXPECT_NE(text.find(part), std::string::npos) << "'" << part << "' is not in:\n" << text;
  }
}

void expect_answer(const Reported& run, const Sample& sample) {
  SCOPED_TRACE(sample.paths.front() + '\n' + run.errors);
  ASSERT_NE(run.json, "");
  std::vector<std::string> faults;
  for (const Fault& fault : run.report.faults) {
    faults.push_back(fault.kind + ' ' + fault.address);
  }
  EXPECT_EQ(faults, sample.faults);
  EXPECT_EQ(Json::parse(run.json).at("leaks").is_null(), !sample.leaked_bytes);
  EXPECT_EQ(run.report.leaks.bytes, sample.leaked_bytes.value_or(0));
  EXPECT_EQ(run.report.leaks.blocks, sample.leaked_blocks);
  EXPECT_EQ(run.report.incomplete, sample.incomplete);
  if (sample.heap_events) {
    EXPECT_EQ(run.report.heap_events, sample.heap_events);
  }
  EXPECT_EQ(run.status, sample.faults.empty() && sample.leaked_blocks == 0 ? 0 : 1);
}

}  // namespace heapvet::run_test
