#include "tool/cli/delivery.hpp"

#include <filesystem>
#include <utility>

#include "tool/cli/error.hpp"
#include "tool/cli/folded_output.hpp"
#include "tool/cli/os/report_file.hpp"
#include "tool/render/json.hpp"
#include "tool/render/text.hpp"

namespace heapvet::cli {
namespace {

namespace fs = std::filesystem;

/// Null for an empty path.
std::unique_ptr<ReportFile> prepare_file(const std::string& path,
                                         const std::vector<std::string>& sources) {
  if (path.empty()) {
    return nullptr;
  }
  std::error_code ignored;
  for (const std::string& source : sources) {
    if (fs::is_regular_file(path, ignored) &&
        fs::equivalent(path, source == "-" ? "/dev/stdin" : source, ignored)) {
      throw Error{"cannot write the report to " + path + ": it is an input of this command"};
    }
  }
  return std::make_unique<ReportFile>(path);
}

}  // namespace

Delivery::Delivery(OutputChoices choices, Stream text_stream,
                   const std::vector<std::string>& sources)
    : choices_(std::move(choices)),
      text_stream_(text_stream),
      json_file_(prepare_file(choices_.json_path, sources)),
      folded_file_(prepare_file(choices_.folded_path, sources)) {
  std::error_code ignored;
  working_directory_ = fs::current_path(ignored);
  if (json_file_ && choices_.json_path == choices_.folded_path) {
    throw Error{"--json and --folded name the same file"};
  }
  if ((json_file_ && json_file_->is_standard_output()) ||
      (folded_file_ && folded_file_->is_standard_output())) {
    text_stream_ = Stream::error;
  }
}

Delivery::~Delivery() = default;

std::string Delivery::text_of(model::Report& report) const {
  report.working_directory = working_directory_;
  return render::render_text(report, {takes_colour(text_stream_), choices_.shows_all});
}

bool Delivery::deliver(model::Report& report) const {
  // A blind report is one line that says why heapvet failed.
  const Stream stream = is_blind(report) ? Stream::error : text_stream_;
  // A stored report keeps the directory that its paths are relative to.
  if (report.working_directory.empty()) {
    report.working_directory = working_directory_;
  }
  const std::string text = render::render_text(report, {takes_colour(stream), choices_.shows_all});
  // Files come first: a reader of the text that leaves early, as `head` does, ends the process.
  // A failure to write one must not cost the user the text, though.
  try {
    if (json_file_) {
      json_file_->write(render::render_json(report));
    }
    if (folded_file_) {
      folded_file_->write(folded_stacks(report, choices_.folded_measure));
    }
  } catch (const Error&) {
    write_to(stream, text);
    throw;
  }
  return write_to(stream, text);
}

}  // namespace heapvet::cli
