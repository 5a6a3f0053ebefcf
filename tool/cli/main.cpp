#include <exception>
#include <string>
#include <vector>

#include "tool/cli/arguments.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/os/standard_streams.hpp"
#include "tool/cli/run_command.hpp"
#include "tool/render/printable.hpp"

namespace heapvet::cli {
namespace {

int perform(const Request& request) {
  if (const auto* options = std::get_if<RunOptions>(&request)) {
    return run_command(*options);
  }
  return write_standard_output(std::get<Information>(request).text) ? status_clean : status_failed;
}

}  // namespace
}  // namespace heapvet::cli

int main(int argc, char** argv) {
  using namespace heapvet::cli;
  try {
    reserve_standard_descriptors();
    return perform(parse_arguments({argv + (argc > 0 ? 1 : 0), argv + argc}));
  } catch (const std::exception& error) {
    write_standard_error("heapvet: " + heapvet::render::printable(error.what()) + '\n');
    return status_failed;
  }
}
