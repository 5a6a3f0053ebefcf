#include "tool/render/sysview/text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tool/render/printable.hpp"

namespace heapvet::render::sysview {
namespace {

using model::sysview::Description;
using model::sysview::Event;

/// The length of the "ESC[0m" or "ESC[0;32m" that `text` starts with, or 0.
std::size_t colour_code_size(std::string_view text) {
  if (text.starts_with("\x1b[0m")) {
    return 4;
  }
  const bool is_colour = (text.starts_with("\x1b[0;3") || text.starts_with("\x1b[1;3")) &&
                         text.size() >= 7 && text[5] >= '1' && text[5] <= '7' && text[6] == 'm';
  return is_colour ? 7 : 0;
}

/// A message keeps its line ends and tabs.
std::string message_text(std::string_view text, const TextStyle& style) {
  std::string shown;
  while (!text.empty()) {
    std::size_t size = colour_code_size(text);
    if (size != 0) {
      shown += text.substr(0, style.keeps_log_colours ? size : 0);
    } else if (text.front() == '\n' || text.front() == '\t' || text.starts_with("\r\n")) {
      size = 1;
      shown += text.front();
    } else {
      size = std::min(text.find_first_of("\x1b\n\t\r", 1), text.size());
      shown += printable(text.substr(0, size));
    }
    text.remove_prefix(size);
  }
  return shown;
}

std::string callers_text(model::Callers callers, const TextStyle& style) {
  std::string text = style.frame_at ? "\n" : "";
  for (const model::Address pc : callers) {
    if (!style.frame_at) {
      text += fmt::format("{}0x{:x}", text.empty() ? "" : ":", pc);
      continue;
    }
    const model::Frame& frame = style.frame_at(pc);
    text += fmt::format("{}:{}\n", frame.file.empty() ? "??" : printable(frame.file), frame.line);
  }
  return text;
}

/// `Call` is an Event or a HeapCall.
template <class Call>
std::string call_line(const Call& call, bool is_free, model::Callers callers,
                      const TextStyle& style) {
  return fmt::format("[{:.9f}] HEAP: {} bytes @ 0x{:x} from {} \"{}\" on core {} by: {}\n",
                     call.seconds, is_free ? "Freed" : fmt::format("Allocated {}", call.size_bytes),
                     call.address, call.context->is_interrupt ? "IRQ" : "task",
                     printable(call.context->name), unsigned{call.core},
                     callers_text(callers, style));
}

std::string report_heading(std::string_view subject, std::uint64_t count, std::string_view things) {
  return fmt::format("=============== {} TRACE REPORT ===============\nProcessed {} {}.\n", subject,
                     count, things);
}

}  // namespace

std::string packet_line(std::uint64_t index, const Event& event, const Description& description,
                        const TextStyle& style) {
  std::string fields;
  for (const model::sysview::Field& field : description.fields) {
    fields += (fields.empty() ? "" : ", ") + printable(field.name) + ": ";
    if (const auto* text = std::get_if<std::string_view>(&field.value)) {
      fields += event.kind == model::sysview::EventKind::log ? message_text(*text, style)
                                                             : printable(*text);
    } else {
      fields += std::to_string(std::get<std::uint64_t>(field.value));
    }
  }
  if (event.is_heap()) {
    std::string callers;
    for (const model::Address pc : event.padded_callers) {
      callers += (callers.empty() ? "" : ", ") + std::to_string(pc);
    }
    fields += ", callers: [" + callers + ']';
  }
  return fmt::format("EVENT[{}]: {:.9f} - core[{}].{}({}), plen {}: [{}]\n", index, event.seconds,
                     unsigned{event.core}, printable(description.name), event.id,
                     event.declared_bytes, fields);
}

std::string log_line(const Event& event, const Description& description, const TextStyle& style) {
  const auto message = std::get<std::string_view>(description.fields.front().value);
  return fmt::format("[{:.9f}] LOG: {}", event.seconds, message_text(message, style));
}

std::string heap_line(const Event& event, const TextStyle& style) {
  return call_line(event, event.kind == model::sysview::EventKind::free, event.callers(), style);
}

std::string event_total(std::uint64_t count) {
  return fmt::format("Processed {} events\n", count);
}

std::string log_report(std::uint64_t count) {
  return report_heading("LOG", count, "log messages");
}

std::string heap_report_heading(std::uint64_t count) {
  return report_heading("HEAP", count, "heap events");
}

std::string leak_lines(const model::sysview::Leak& leak, const TextStyle& style) {
  const auto line_of = [&style](const model::sysview::HeapCall& call) {
    return call_line(call, call.is_free, call.callers, style);
  };
  std::string text = line_of(*leak.allocation);
  for (const model::sysview::HeapCall* free : leak.wrong_frees) {
    text += "Possible wrong free operation found\n" + line_of(*free);
  }
  return text;
}

std::string heap_verdict(std::uint64_t leaked_bytes, std::uint64_t leaked_blocks) {
  return leaked_blocks == 0
             ? "OK - Heap errors was not found.\n"
             : fmt::format("Found {} leaked bytes in {} blocks.\n", leaked_bytes, leaked_blocks);
}

std::string function_report() {
  return report_heading("FUNCTION", 0, "function trace events");
}

}  // namespace heapvet::render::sysview
