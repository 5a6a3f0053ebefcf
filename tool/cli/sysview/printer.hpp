#pragma once

#include <cstdint>

#include "tool/analysis/sysview/block_ledger.hpp"
#include "tool/cli/sysview/options.hpp"
#include "tool/cli/sysview/output.hpp"
#include "tool/model/sysview.hpp"
#include "tool/read/svdat/event_formats.hpp"
#include "tool/read/svdat/trace_reader.hpp"
#include "tool/render/sysview/json.hpp"
#include "tool/render/sysview/text.hpp"

namespace heapvet::cli::sysview {

/// Sends each event, and then the reports, to the forms that the options ask for.
class Printer {
 public:
  Printer(const Options& options, const read::svdat::EventFormats& formats,
          render::sysview::TextStyle style, Output& output);

  void print(model::sysview::Event event);
  void finish(const read::svdat::TraceReader& trace);

  /// Events of modules other than the heap's, function tracing among them.
  [[nodiscard]] std::uint64_t undecoded_events() const { return undecoded_events_; }
  [[nodiscard]] bool has_met_rtos_call() const { return has_met_rtos_call_; }

 private:
  void print_text(const model::sysview::Event& event);
  void print_json(const model::sysview::Event& event);
  void finish_json(const read::svdat::TraceReader& trace);
  void print_reports(const read::svdat::TraceReader& trace);
  void print_leaks();

  const Options& options_;
  const read::svdat::EventFormats& formats_;
  render::sysview::TextStyle style_;
  Output& output_;

  model::sysview::Description description_;
  model::sysview::EventCounts counts_;
  std::uint64_t undecoded_events_ = 0;
  bool has_met_rtos_call_ = false;
  analysis::sysview::BlockLedger ledger_;
  render::sysview::JsonWriter json_;
};

}  // namespace heapvet::cli::sysview
