#include "tool/cli/guard_choices.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <charconv>
#include <filesystem>
#include <utility>

#include "tool/cli/arguments.hpp"
#include "tool/cli/error.hpp"

namespace heapvet::cli {

GuardSite parse_guard_site(const std::string& text) {
  if (const std::size_t colon = text.rfind(':'); colon != std::string::npos && colon != 0) {
    GuardSite site{std::filesystem::path{text.substr(0, colon)}.lexically_normal()};
    const char* last = text.data() + text.size();
    const auto [end, error] = std::from_chars(text.data() + colon + 1, last, site.line);
    if (error == std::errc{} && end == last && site.line != 0) {
      while (site.file.starts_with("../")) {
        site.file.erase(0, 3);
      }
      return site;
    }
  }
  throw Error{fmt::format("--guard-site takes FILE:LINE, such as mqtt.c:88, not '{}'", text)};
}

std::vector<std::string> plain_command(const std::vector<std::string>& arguments) {
  std::vector<std::string> words{program_invocation_name};
  bool is_dropped_value = false;
  for (const std::string& argument : arguments) {
    if (std::exchange(is_dropped_value, false)) {
      continue;
    }
    const std::string name = argument.substr(0, argument.find('='));
    const bool takes_value = name == "--guard-site" || is_output_option(name);
    is_dropped_value = takes_value && name == argument;
    if (!takes_value && !name.starts_with("--guard")) {
      words.push_back(argument);
    }
  }
  return words;
}

}  // namespace heapvet::cli
