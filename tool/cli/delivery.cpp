#include "tool/cli/delivery.hpp"

#include <exception>
#include <filesystem>
#include <functional>
#include <utility>

#include "tool/cli/error.hpp"
#include "tool/cli/folded_output.hpp"
#include "tool/cli/os/report_file.hpp"
#include "tool/render/html.hpp"
#include "tool/render/json.hpp"
#include "tool/render/text.hpp"

namespace heapvet::cli {
namespace {

namespace fs = std::filesystem;

void refuse_if_read(const std::string& path, const std::vector<std::string>& sources) {
  std::error_code ignored;
  for (const std::string& source : sources) {
    if (fs::is_regular_file(path, ignored) &&
        fs::equivalent(path, source == "-" ? "/dev/stdin" : source, ignored)) {
      throw Error{"cannot write the report to " + path + ": it is an input of this command"};
    }
  }
}

}  // namespace

/// A form other than the text, and where it goes.
struct Delivery::Form {
  std::string option;
  ReportFile file;
  std::function<std::string(const model::Report&)> render;
};

Delivery::Delivery(OutputChoices choices, Stream text_stream,
                   const std::vector<std::string>& sources)
    : choices_(std::move(choices)), text_stream_(text_stream) {
  std::error_code ignored;
  working_directory_ = fs::current_path(ignored);
  const auto add_form = [&](const std::string& option, const std::string& path, auto render) {
    if (path.empty()) {
      return;
    }
    refuse_if_read(path, sources);
    ReportFile file{path};
    for (const Form& earlier : forms_) {
      if (earlier.file.is_same_as(file)) {
        throw Error{earlier.option + " and " + option + " name the same file"};
      }
    }
    if (file.is_standard_output()) {
      text_stream_ = Stream::error;
    }
    forms_.push_back({option, std::move(file), render});
  };
  add_form("--json", choices_.json_path, render::render_json);
  add_form("--html", choices_.html_path, render::render_html);
  add_form("--folded", choices_.folded_path, [this](const model::Report& report) {
    return folded_stacks(report, choices_.folded_measure);
  });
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
  return hand_over(stream, text, [&](const Form& form) { return form.render(report); });
}

bool Delivery::deliver(const model::Comparison& comparison) const {
  return hand_over(
      text_stream_,
      render::render_comparison_text(comparison, {takes_colour(text_stream_), choices_.shows_all}),
      [&](const Form& /*json*/) { return render::render_comparison_json(comparison); });
}

bool Delivery::hand_over(Stream stream, const std::string& text,
                         const std::function<std::string(const Form&)>& content_of) const {
  // A form that this report cannot give costs the user neither the others nor the text.
  std::exception_ptr failure;
  std::vector<ReportFile::Filling> fillings;
  for (const Form& form : forms_) {
    try {
      fillings.push_back({&form.file, content_of(form)});
    } catch (const Error&) {
      failure = std::current_exception();
    }
  }
  // Files come first: a reader of the text that leaves early, as `head` does, ends the process.
  try {
    ReportFile::write_together(fillings);
  } catch (const Error&) {
    failure = std::current_exception();
  }
  if (failure) {
    write_to(stream, text);
    std::rethrow_exception(failure);
  }
  return write_to(stream, text);
}

}  // namespace heapvet::cli
