#include <exception>
#include <new>
#include <string>
#include <vector>

#include "tool/cli/arguments.hpp"
#include "tool/cli/diff_command.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/monitor/command.hpp"
#include "tool/cli/os/standard_streams.hpp"
#include "tool/cli/report_command.hpp"
#include "tool/cli/run_command.hpp"
#include "tool/cli/sysview/command.hpp"

namespace heapvet::cli {
namespace {

struct Perform {
  int operator()(const ReportOptions& options) const { return report_command(options); }
  int operator()(const MonitorOptions& options) const { return monitor_command(options); }
  int operator()(const DiffOptions& options) const { return diff_command(options); }
  int operator()(const RunOptions& options) const { return run_command(options); }
  int operator()(const SysviewArguments& given) const { return sysview_command(given.arguments); }
  int operator()(const Information& information) const {
    return write_standard_output(information.text) ? status_clean : status_failed;
  }
};

}  // namespace
}  // namespace heapvet::cli

int main(int argc, char** argv) {
  using namespace heapvet::cli;
  try {
    reserve_standard_descriptors();
    survive_file_size_limit();
    return std::visit(Perform{}, parse_arguments({argv + (argc > 0 ? 1 : 0), argv + argc}));
  } catch (const std::bad_alloc&) {
    write_standard_error("heapvet: there is not enough memory for this input\n");
    return status_failed;
  } catch (const std::exception& error) {
    tell_user(error.what());
    return status_failed;
  }
}
