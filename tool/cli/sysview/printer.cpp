#include "tool/cli/sysview/printer.hpp"

#include "tool/read/svdat/packet.hpp"

namespace heapvet::cli::sysview {

namespace text = render::sysview;
using model::sysview::Event;
using model::sysview::EventKind;

Printer::Printer(const Options& options, const read::svdat::EventFormats& formats,
                 text::TextStyle style, Output& output)
    : options_(options), formats_(formats), style_(std::move(style)), output_(output) {}

void Printer::print(Event event) {
  undecoded_events_ += event.kind == EventKind::other_module ? 1 : 0;
  has_met_rtos_call_ = has_met_rtos_call_ || event.kind == EventKind::rtos_call;
  if (event.is_heap() && !options_.selection.heap) {
    event.kind = EventKind::other_module;
  }
  if (options_.dumps_packets || options_.prints_events || options_.writes_json) {
    formats_.describe(event, description_);
  }
  print_text(event);
  if (options_.writes_json) {
    print_json(event);
  } else if (event.is_heap()) {
    ledger_.record(event);
  }
  ++counts_.all;
  counts_.heap += event.is_heap() ? 1U : 0U;
  counts_.log += event.kind == EventKind::log ? 1 : 0;
}

void Printer::finish(const read::svdat::TraceReader& trace) {
  if (options_.writes_json) {
    finish_json(trace);
  } else {
    print_reports(trace);
  }
  output_.flush();
}

void Printer::print_text(const Event& event) {
  if (options_.dumps_packets) {
    output_.write(text::packet_line(counts_.all, event, description_, style_));
  }
  if (options_.prints_events && event.is_heap()) {
    output_.write(text::heap_line(event, style_));
  } else if (options_.prints_events && event.kind == EventKind::log && options_.selection.log) {
    output_.write(text::log_line(event, description_, style_));
  }
}

void Printer::print_json(const Event& event) {
  if (event.kind == EventKind::other_module) {
    return;
  }
  std::string json = json_.event(event, description_);
  // The script lists a message as a member of the log stream, and again as a system event.
  if (event.kind == EventKind::log && options_.selection.log) {
    json += json_.event(event, description_);
  }
  if (options_.dumps_packets || options_.prints_events) {
    output_.postpone(json);
  } else {
    output_.write(json);
  }
}

void Printer::finish_json(const read::svdat::TraceReader& trace) {
  std::map<std::string, model::sysview::EventIds> streams;
  streams["system"] = read::svdat::EventFormats::system_ids();
  streams["os"] = formats_.mapped_ids();
  if (options_.selection.heap) {
    streams["heap"] = {{"alloc", trace.allocation_id()}, {"free", trace.allocation_id() + 1}};
  }
  if (options_.selection.log) {
    streams["log"] = {{"print", read::svdat::packet_id::print}};
  }
  if (options_.selection.functions) {
    // The script counts from 0 for a module that it has not met.
    streams["func"] = {{"enter", 0}, {"exit", 1}};
  }
  output_.write_postponed();
  output_.write(json_.end(streams));
}

void Printer::print_reports(const read::svdat::TraceReader& trace) {
  output_.write(text::event_total(counts_.all));
  if (options_.selection.log) {
    output_.write(text::log_report(counts_.log));
  }
  if (options_.selection.heap) {
    output_.write(text::heap_report_heading(counts_.heap));
    if (trace.has_heap_tracing()) {
      print_leaks();
    }
  }
  if (options_.selection.functions) {
    output_.write(text::function_report());
  }
}

void Printer::print_leaks() {
  const std::vector<model::sysview::Leak> leaks = ledger_.leaks();
  std::uint64_t leaked_bytes = 0;
  for (const model::sysview::Leak& leak : leaks) {
    output_.write(text::leak_lines(leak, style_));
    leaked_bytes += leak.allocation->size_bytes;
  }
  output_.write(text::heap_verdict(leaked_bytes, leaks.size()));
}

}  // namespace heapvet::cli::sysview
