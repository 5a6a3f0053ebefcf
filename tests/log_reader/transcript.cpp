#include "tests/log_reader/transcript.hpp"

#include <array>
#include <charconv>
#include <utility>

#include "tool/model/names.hpp"
#include "tool/read/serial_log.hpp"

namespace heapvet::test {
namespace {

using std::to_string;

std::string hex(std::uint64_t value) {
  std::array<char, 16> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), value, 16).ptr};
}

template <class Number>
std::string hex(std::optional<Number> value) {
  return value ? hex(*value) : "?";
}

std::string decimal(std::optional<std::uint64_t> value) {
  return value ? to_string(*value) : "?";
}

std::string when(bool condition, const std::string& text) {
  return condition ? text : "";
}

std::string stack(model::Callers callers) {
  std::string text;
  for (const model::Address pc : callers) {
    text += " " + hex(pc);
  }
  return text;
}

std::string figures(const model::HeapFigures& heap) {
  return to_string(heap.free_bytes) + " " + to_string(heap.allocated_bytes) + " " +
         to_string(heap.least_free_bytes) + " " + decimal(heap.largest_free_bytes);
}

std::string actor(const std::string& deed, const model::PrintedActor& actor) {
  return when(!actor.callers.empty() || !actor.task.empty(),
              " " + deed + stack(actor.callers) + " [" + actor.task + "]");
}

std::string account(const model::LibraryFault& fault) {
  std::string text = " " + std::string{name_of(fault.kind)} + " @" + hex(fault.address) + " in [" +
                     std::string{name_of(fault.occasion)} + "]";
  if (fault.damage) {
    text += " changed " + to_string(fault.damage->size_bytes) +
            when(fault.damage->reaches_next_block, "+");
    for (const std::uint8_t byte : fault.damage->found) {
      text += "," + hex(byte);
    }
  }
  if (fault.block) {
    text += " block " + to_string(fault.block->size_bytes) + " @" + hex(fault.block->address) +
            when(fault.block->is_inferred, "?");
  }
  return text + actor("allocated", fault.parties.allocated) + actor("freed", fault.parties.freed) +
         actor("noticed", fault.parties.detected);
}

}  // namespace

std::vector<std::string> Transcript::only(std::string_view word) const {
  std::vector<std::string> kept = events;
  std::erase_if(kept, [word](const std::string& event) { return !event.starts_with(word); });
  return kept;
}

void Transcript::on_boot() {
  if (events.empty() || events.back() != "boot") {
    events.emplace_back("boot");
  }
}

void Transcript::on_elf_hash(const std::string& digits) {
  events.push_back("hash " + digits);
}

void Transcript::on_decoded(model::Address pc, const std::vector<model::DecodedCall>& calls) {
  std::string text = "decoded " + hex(pc);
  for (const model::DecodedCall& call : calls) {
    text += " [" + call.function + "|" + call.file + "|" + to_string(call.line) + "]";
  }
  events.push_back(text);
}

void Transcript::on_unreadable(model::LineNumber line) {
  events.emplace_back("unreadable");
  lines.push_back(line);
}

void Transcript::on_dump_record(const model::DumpRecord& record) {
  events.push_back(
      "record " + to_string(record.size_bytes) + " @" + hex(record.address) + ";" +
      when(record.memory == model::MemoryType::internal, " internal") +
      when(record.memory == model::MemoryType::psram, " psram") +
      when(record.cycles.has_value(), " cpu" + to_string(record.core) + " " + hex(record.cycles)) +
      when(!record.allocated_by.empty(), " by" + stack(record.allocated_by)) +
      when(record.is_freed, " freed" + stack(record.freed_by)));
  alive_ += record.is_freed ? model::Usage{} : model::Usage{record.size_bytes, 1};
}

void Transcript::on_dump_end(const model::DumpEnd& end) {
  const model::Usage alive = end.printed_alive.value_or(model::Usage{});
  events.push_back(
      "dump of " + decimal(end.announced_records) +
      when(end.printed_alive.has_value(),
           " alive " + to_string(alive.bytes) + "/" + to_string(alive.blocks)) +
      when(end.total_allocations || end.total_frees,
           " totals " + decimal(end.total_allocations) + "/" + decimal(end.total_frees)) +
      when(end.unreadable_records != 0, " unreadable " + to_string(end.unreadable_records)) +
      when(end.is_cut_off, " cut") + when(end.has_overflowed, " overflowed") +
      when(end.may_have_duplicates, " duplicates") + when(end.is_list_corrupt, " corrupt"));
  dumps.push_back(end);
  lines.push_back(end.first_line);
  alive_in_last_dump = std::exchange(alive_, {});
}

void Transcript::on_site(const model::SiteRecord& site) {
  events.push_back("site " + to_string(site.held.bytes) + "/" + to_string(site.held.blocks) +
                   stack(site.allocated_by) + when(site.is_other, " others"));
}

void Transcript::on_site_dump_end(const model::SiteDumpEnd& end) {
  std::string text = "end of sites";
  if (end.reading) {
    text += " at " + to_string(end.reading->uptime_seconds) + " free " +
            to_string(end.reading->free_bytes);
  }
  events.push_back(end.printed ? text + " totals " + to_string(end.printed->sites) + " " +
                                     to_string(end.printed->held.bytes) + "/" +
                                     to_string(end.printed->held.blocks)
                               : text + " cut");
  lines.push_back(end.first_line);
}

void Transcript::on_incident(const model::Incident& incident) {
  constexpr std::array damages{"head", "tail", "size", "word", "byte", "structure"};
  std::string text = "incident";
  for (const model::Corruption& corruption : incident.corruptions) {
    text += std::string{" "} + damages.at(static_cast<std::size_t>(corruption.what)) + "@" +
            hex(corruption.address) + "=" + hex(corruption.found);
  }
  if (incident.library_fault) {
    text += account(*incident.library_fault);
  }
  if (const auto& failure = incident.failed_allocation) {
    text += " failed " + decimal(failure->size_bytes) + "/" + hex(failure->caps);
  }
  if (const auto& assertion = incident.assertion) {
    text += " assert [" + assertion->function + "|" + assertion->file + "|" +
            assertion->expression + "]";
  }
  if (incident.abort_message) {
    text += " abort [" + *incident.abort_message + "]";
  }
  if (const auto& exception = incident.exception) {
    text += " exception [" + exception->cause + "] " + hex(exception->pc) + " @" +
            hex(exception->fault_address);
  }
  text += when(!incident.backtrace.empty(), " trace");
  for (const model::BacktraceFrame& frame : incident.backtrace) {
    text += " " + hex(frame.pc) + when(frame.is_return_address, "r");
  }
  if (const auto& dump = incident.stack_dump) {
    text += " stack ra " + hex(dump->return_address) + " sp " + hex(dump->stack_pointer) + " fp " +
            hex(dump->frame_pointer) + " " + to_string(dump->words.size()) + "@" + hex(dump->start);
  }
  events.push_back(text);
  incidents.push_back(incident);
  lines.push_back(incident.line);
}

void Transcript::on_heap_summary(const model::HeapSummary& summary) {
  std::string text = "summary " + hex(summary.caps);
  for (const model::HeapFigures& heap : summary.heaps) {
    text += " [" + hex(heap.start) + " " + to_string(heap.size_bytes) + " " + figures(heap) + "]";
  }
  events.push_back(summary.totals ? text + " totals " + figures(*summary.totals) : text);
  lines.push_back(summary.line);
}

void Transcript::on_raw_heap(model::Address heap) {
  events.push_back("heap " + hex(heap));
}

void Transcript::on_raw_block(const model::RawBlock& block) {
  events.push_back("block " + to_string(block.size_bytes) + " @" + hex(block.address) + " in " +
                   hex(block.heap) + when(block.is_free, " free"));
}

void Transcript::on_task(const model::TaskUsage& task) {
  events.push_back("task [" + task.name + "] " + to_string(task.current_bytes) + " " +
                   to_string(task.peak_bytes) + when(task.is_deleted, " deleted"));
}

void Transcript::on_task_block(model::Address address, std::uint64_t size_bytes) {
  events.push_back("owns " + to_string(size_bytes) + " @" + hex(address));
}

void read_log(std::string_view log, Transcript& transcript, std::size_t step_bytes) {
  read::SerialLogReader reader{transcript};
  while (!log.empty()) {
    const std::string_view piece = log.substr(0, step_bytes);
    reader.feed(piece);
    log.remove_prefix(piece.size());
  }
  reader.finish();
}

std::vector<std::string> events_of(std::string_view log) {
  Transcript transcript;
  read_log(log, transcript);
  return std::move(transcript.events);
}

}  // namespace heapvet::test
