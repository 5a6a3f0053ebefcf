#include "tests/run/harness/scenario.hpp"

#include <algorithm>
#include <stdexcept>
#include <string_view>

#include "tests/run/harness/files.hpp"
#include "tests/run/harness/report.hpp"

namespace heapvet::run_test {
namespace {

std::string location_of_last(const std::string& path, std::string_view contents,
                             const std::string& text) {
  const std::size_t position = contents.rfind(text);
  if (position == std::string::npos) {
    throw std::runtime_error{path + " lacks " + text};
  }
  const std::string_view before = contents.substr(0, position);
  const auto line = static_cast<int>(std::count(before.begin(), before.end(), '\n')) + 1;
  return location_of(Frame{.pc = {}, .function = {}, .file = path, .line = line});
}

}  // namespace

Arguments Scenario::command() const {
  Arguments command{built_program(source.substr(0, source.find('.')), optimization), name};
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

std::string Scenario::marked(const std::string& mark) const {
  const std::string path = HEAPVET_SOURCE_DIR "/tests/run/programs/" + source;
  const std::string contents = read_file(path);
  const std::size_t end = contents.find("\n}\n", contents.find("SCENARIO(" + name + ')'));
  const std::string_view searched{contents.data(),
                                  end == std::string::npos ? contents.size() : end + 1};
  return location_of_last(path, searched, "// " + mark + '\n');
}

std::string built_program(const std::string& name, const std::string& optimization) {
  return HEAPVET_PROGRAMS_DIR "/" + optimization + '/' + name;
}

std::string location_of_text(const std::string& path, const std::string& text) {
  return location_of_last(path, read_file(path), text);
}

}  // namespace heapvet::run_test
