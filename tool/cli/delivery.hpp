#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tool/cli/arguments.hpp"
#include "tool/cli/os/standard_streams.hpp"
#include "tool/model/comparison.hpp"
#include "tool/model/report.hpp"

namespace heapvet::cli {

/// Hands a report to the user in every form asked for. It is made before the work starts, so that a
/// file that cannot be written fails at once.
class Delivery {
 public:
  /// Text goes to `text_stream`, unless another form takes standard output. `sources` are the files
  /// that the command reads, which no report may replace. Throws Error.
  Delivery(OutputChoices choices, Stream text_stream, const std::vector<std::string>& sources);
  Delivery(const Delivery&) = delete;
  Delivery& operator=(const Delivery&) = delete;
  Delivery(Delivery&&) = delete;
  Delivery& operator=(Delivery&&) = delete;
  ~Delivery();

  [[nodiscard]] Stream text_stream() const { return text_stream_; }
  [[nodiscard]] const std::string& working_directory() const { return working_directory_; }

  /// The text form alone. Like `deliver`, it sets the report's working directory.
  [[nodiscard]] std::string text_of(model::Report& report) const;

  /// False if the text could not be written. Throws Error if a file could not.
  [[nodiscard]] bool deliver(model::Report& report) const;
  /// Its only form apart from the text is JSON.
  [[nodiscard]] bool deliver(const model::Comparison& comparison) const;

 private:
  struct Form;

  [[nodiscard]] bool hand_over(Stream stream, const std::string& text,
                               const std::function<std::string(const Form&)>& content_of) const;

  OutputChoices choices_;
  Stream text_stream_;
  std::string working_directory_;
  std::vector<Form> forms_;
};

}  // namespace heapvet::cli
