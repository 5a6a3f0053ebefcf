#include "tool/cli/report_command.hpp"

#include <cerrno>
#include <optional>

#include "tool/cli/analysis_options.hpp"
#include "tool/cli/delivery.hpp"
#include "tool/cli/device_folder.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/load_report.hpp"
#include "tool/cli/os/folder.hpp"

namespace heapvet::cli {

int report_command(const ReportOptions& options) {
  std::vector<std::string> inputs = options.inputs;
  if (inputs.empty()) {
    if (is_terminal(Stream::input)) {
      throw Error{"no log to read; name a file, pipe one in, or give - and paste it"};
    }
    inputs.emplace_back("-");
  }
  std::optional<DeviceFolder> folder;
  if (inputs.size() == 1 && is_folder(inputs.front())) {
    inputs = folder.emplace(inputs.front()).paths();
  }
  const Delivery delivery{options.output, Stream::output, files_read_for(options.analysis, inputs)};
  model::Report report =
      folder ? folder->load(options.analysis) : load_report(inputs, options.analysis);
  analysis::apply_budgets(options.budgets, report);
  if (!delivery.deliver(report)) {
    throw Error{"cannot write the report", errno};
  }
  return exit_status_of(report);
}

}  // namespace heapvet::cli
