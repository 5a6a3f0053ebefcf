#include "tool/analysis/device/recorder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "tool/analysis/device/diagnose.hpp"
#include "tool/analysis/device/dump_check.hpp"
#include "tool/model/limits.hpp"
#include "tool/symbols/function_name.hpp"

namespace heapvet::analysis {
namespace {

using model::Address;

namespace limits = model::limits;

constexpr std::size_t most_hashes = 16;
constexpr std::size_t most_heaps_in_listing = 256;

model::HeapSummary with_totals(model::HeapSummary summary) {
  if (!summary.totals) {
    model::HeapFigures& totals = summary.totals.emplace();
    for (const model::HeapFigures& heap : summary.heaps) {
      totals.free_bytes += heap.free_bytes;
      totals.allocated_bytes += heap.allocated_bytes;
      totals.least_free_bytes += heap.least_free_bytes;
      totals.largest_free_bytes = std::max(totals.largest_free_bytes, heap.largest_free_bytes);
    }
  }
  return summary;
}

bool covers_default_heap(const model::HeapSummary& summary) {
  constexpr std::uint32_t byte_access = 1U << 2U;
  constexpr std::uint32_t by_default = 1U << 12U;
  return summary.caps && *summary.caps != 0 && (*summary.caps & ~(byte_access | by_default)) == 0;
}

bool is_within_limit(model::Usage held) {
  return held.bytes <= limits::site_bytes && held.blocks <= limits::site_bytes;
}

}  // namespace

Recorder::Recorder(const DeviceOptions& options, symbols::Symbolizer& symbolizer)
    : asked_(options.addresses),
      stacks_(facts_.recording, facts_.excess, options.firmware, symbolizer) {
  facts_.answers.resize(asked_.size());
  for (const Address address : asked_) {
    traced_.watch(address);
  }
}

void Recorder::begin_input(std::string name) {
  close_plain_listing();
  facts_.usage.close_task_table();
  facts_.usage.begin_input();
  facts_.device.inputs.push_back(std::move(name));
  incidents_.begin_input();
  layout_.forget();
  said_before_input_ = facts_.readable_items + facts_.notes.size() + facts_.unlisted_notes;
}

bool Recorder::has_input_said_anything() const {
  return facts_.readable_items + facts_.notes.size() + facts_.unlisted_notes != said_before_input_;
}

DeviceFacts& Recorder::settled_facts() {
  close_plain_listing();
  facts_.usage.close_task_table();
  checked_.merge_into(facts_.recording);
  return facts_;
}

void Recorder::on_line(model::LineNumber line) {
  facts_.usage.on_line(line);
}

void Recorder::on_boot() {
  close_plain_listing();
  facts_.usage.on_boot(std::exchange(said_before_boot_, facts_.readable_items) !=
                       facts_.readable_items);
  sites_.forget();
  dumped_sites_.forget();
  layout_.forget();
  summed_free_bytes_.reset();
  awaits_free_bytes_ = false;
  was_dump_cut_off_ = false;
  ++boot_;
}

void Recorder::on_elf_hash(const std::string& digits) {
  if (facts_.elf_hashes.size() < most_hashes) {
    facts_.elf_hashes.insert(digits);
  }
}

void Recorder::on_decoded(Address pc, const std::vector<model::DecodedCall>& calls) {
  if (calls.empty()) {
    return;
  }
  if (const auto& known = facts_.recording.decoded;
      known.size() == limits::code_addresses && !known.contains(pc)) {
    facts_.excess.count(Excess::Of::code_addresses);
    return;
  }
  // Wrappers, --skip-frame and suppressions go by the names that an ELF file would give.
  for (model::DecodedCall& call : facts_.recording.decoded[pc] = calls) {
    call.function = symbols::readable_printed_name(call.function);
    for (auto at = call.file.find("/./"); at != std::string::npos; at = call.file.find("/./", at)) {
      call.file.erase(at, 2);
    }
  }
}

void Recorder::on_unreadable(model::LineNumber line) {
  add_note(fmt::format("{}:{}: this line of heap output could not be read", input(), line));
}

double Recorder::DumpClock::advance(const model::DumpRecord& record) {
  const std::size_t core = record.core % last_cycles.size();
  if (record.cycles && last_cycles[core]) {
    core_time[core] += *record.cycles - *last_cycles[core];
  } else {
    core_time[core] = now;
  }
  last_cycles[core] = record.cycles;
  // Without a counter, the records' order is all that there is.
  now = std::max(now + 1, core_time[core]);
  return now;
}

void Recorder::on_dump_time(double uptime_seconds) {
  sites_.set_time(uptime_seconds);
  facts_.usage.on_dump_time(uptime_seconds);
}

bool Recorder::admits_block(std::uint64_t size_bytes, std::size_t held_blocks) {
  if (size_bytes <= limits::block_bytes && held_blocks < limits::blocks) {
    return true;
  }
  facts_.excess.count(size_bytes > limits::block_bytes ? Excess::Of::sizes : Excess::Of::blocks);
  return false;
}

void Recorder::on_dump_record(const model::DumpRecord& record) {
  ++facts_.readable_items;
  if (!admits_block(record.size_bytes, dump_.size())) {
    return;
  }
  dump_.push_back({record.address, clock_.advance(record), narrowed(record.size_bytes),
                   stacks_.add(record.allocated_by), stacks_.add(record.freed_by), TaskId::none,
                   record.memory, record.is_freed});
  if (dump_.size() > BlockHistory::most_older_blocks) {
    history_.make_room(dump_.size());
  }
}

void Recorder::on_dump_end(const model::DumpEnd& end) {
  const std::vector<std::string> gaps = gaps_in_dump(dump_, end);
  for (const std::string& gap : gaps) {
    add_note(fmt::format("{}:{}: {}", input(), end.first_line, gap));
  }
  if (end.may_have_duplicates) {
    drop_duplicates(dump_);
  }
  facts_.readable_items += gaps.empty() ? 1U : 0U;
  facts_.heap_events = end.total_allocations && end.total_frees
                           ? *end.total_allocations + *end.total_frees
                           : dump_.size();
  const Period period{dump_.empty() ? 0 : dump_.front().time, clock_.now};
  clock_ = {};
  was_dump_cut_off_ = end.is_cut_off;
  facts_.usage.on_dump(dump_, end);
  facts_.map.on_listing(boot_, fmt::format("at the trace dump of {}:{}", input(), end.first_line),
                        dump_.empty());
  close_dump(std::exchange(dump_, {}), period, gaps.empty());
}

void Recorder::on_site(const model::SiteRecord& site) {
  ++facts_.readable_items;
  if (!is_within_limit(site.held) || site_totals_.sites == limits::stacks) {
    facts_.excess.count(is_within_limit(site.held) ? Excess::Of::sites : Excess::Of::sizes);
    return;
  }
  site_dump_[site.is_other ? stacks_.others() : stacks_.add(site.allocated_by)] += site.held;
  ++site_totals_.sites;
  site_totals_.held += site.held;
}

void Recorder::on_site_dump_end(const model::SiteDumpEnd& end) {
  const model::SiteDumpEnd::Totals read = std::exchange(site_totals_, {});
  const std::vector<std::string> gaps = gaps_in_site_dump(read, end);
  for (const std::string& gap : gaps) {
    add_note(fmt::format("{}:{}: {}", input(), end.first_line, gap));
  }
  awaits_free_bytes_ = false;
  facts_.free_bytes.reset();
  if (end.reading) {
    add_reading(*end.reading);
  }
  facts_.readable_items += gaps.empty() ? 1U : 0U;
  // The allocations of the live blocks are all the events that it shows.
  facts_.heap_events = read.held.blocks;
  ++facts_.device.dumps;
  facts_.usage.on_site_dump(site_dump_, end);
  facts_.recording.leaks = dumped_sites_.add(std::exchange(site_dump_, {}), gaps.empty());
}

void Recorder::add_reading(const model::HeapReading& reading) {
  // Dumps that come over a network have no boot messages between them.
  const bool has_restarted =
      facts_.last_reading && reading.uptime_seconds < facts_.last_reading->uptime_seconds;
  if (has_restarted) {
    dumped_sites_.forget();
  }
  if (std::exchange(readings_boot_, boot_) != boot_ || has_restarted || !facts_.first_reading) {
    facts_.first_reading = reading;
    unfree_ = {};
  }
  facts_.last_reading = reading;
  dumped_sites_.set_time(reading.uptime_seconds);
  unfree_.add(reading.uptime_seconds,
              std::numeric_limits<std::uint32_t>::max() - narrowed(reading.free_bytes));
  facts_.free_bytes = reading.free_bytes;
  facts_.lost_free_bytes_per_hour = unfree_.judge().bytes_per_hour();
}

void Recorder::on_leak_check(const model::LeakCheck& check) {
  model::LeakCheck admitted = check;
  std::erase_if(admitted.sites, [this](const model::PrintedSite& site) {
    if (!is_within_limit(site.held)) {
      facts_.excess.count(Excess::Of::sizes);
    }
    return !is_within_limit(site.held);
  });
  const std::string gap = checked_.add(admitted, stacks_);
  if (!gap.empty()) {
    add_note(fmt::format("{}:{}: {}", input(), check.line, gap));
  }
  facts_.readable_items += check.sites.size() + (gap.empty() ? 1 : 0);
  facts_.heap_events = std::max(facts_.heap_events, check.scanned_blocks);
  facts_.device.dumps += check.was_refused ? 0 : 1;
}

void Recorder::on_incident(const model::Incident& incident) {
  ++facts_.readable_items;
  close_plain_listing();
  LoggedIncident* logged = incidents_.add(incident, boot_, heaps_boot_ == boot_);
  if (logged == nullptr) {
    return;
  }
  logged->ends_dump = std::exchange(was_dump_cut_off_, false);
  if (const std::optional<Address> address = suspect_address(incident)) {
    traced_.watch(*address);
  }
}

void Recorder::on_heap_summary(const model::HeapSummary& summary) {
  ++facts_.readable_items;
  if (std::exchange(heaps_boot_, boot_) != boot_) {
    facts_.device.heaps.clear();
  }
  const model::HeapSummary whole = with_totals(summary);
  keep_latest(facts_.device.heaps, whole);
  facts_.usage.on_summary(whole, whole.line != 0 ? whole.line : raw_heaps_line_);
  facts_.map.on_summary(whole);
  if (covers_default_heap(whole) && whole.totals) {
    summed_free_bytes_ = whole.totals->free_bytes;
    facts_.free_bytes = awaits_free_bytes_ ? summed_free_bytes_ : facts_.free_bytes;
  }
  incidents_.on_summary(whole, boot_);
}

void Recorder::on_raw_heap(Address heap) {
  if (raw_heaps_.contains(heap)) {
    close_plain_listing();
  }
  layout_.begin_heap(heap);
  map_heap(heap);
}

void Recorder::map_heap(Address heap) {
  facts_.map.begin_heap(heap, boot_,
                        fmt::format("at the heap dump of {}:{}", input(), facts_.usage.line()));
}

void Recorder::on_raw_block(const model::RawBlock& block) {
  ++facts_.readable_items;
  if (raw_heaps_.size() == most_heaps_in_listing && !raw_heaps_.contains(block.heap)) {
    close_plain_listing();
  }
  if (!admits_block(block.size_bytes, plain_.size())) {
    return;
  }
  layout_.add(block);
  // The log may have lost the heading.
  if (!facts_.map.has_heap(block.heap, boot_)) {
    map_heap(block.heap);
  }
  facts_.map.add(block);
  raw_heaps_line_ = raw_heaps_.empty() ? block.line : raw_heaps_line_;
  plain_.push_back({.address = block.address,
                    .size_bytes = narrowed(block.size_bytes),
                    .is_freed = block.is_free,
                    .is_raw = true});
  model::HeapFigures& heap = raw_heaps_[block.heap];
  heap.start = block.heap;
  (block.is_free ? heap.free_bytes : heap.allocated_bytes) += block.size_bytes;
  heap.largest_free_bytes =
      std::max(heap.largest_free_bytes.value_or(0), block.is_free ? block.size_bytes : 0);
}

void Recorder::on_task(const model::TaskUsage& task) {
  ++facts_.readable_items;
  auto& tasks = facts_.device.tasks;
  if (std::exchange(tasks_boot_, boot_) != boot_) {
    tasks.clear();
    task_rows_.clear();
  }
  if (plain_.size() > BlockHistory::most_older_blocks) {
    close_plain_listing();
  }
  const bool has_room = tasks.size() < limits::tasks_in_table || task_rows_.contains(task.name);
  listed_task_ = has_room ? task_named(task.name) : TaskId::none;
  if (listed_task_ == TaskId::none) {
    facts_.excess.count(Excess::Of::tasks);
    return;
  }
  const auto [row, is_new] = task_rows_.try_emplace(task.name, tasks.size());
  (is_new ? tasks.emplace_back() : tasks[row->second]) = task;
  facts_.usage.on_task(listed_task_, task.current_bytes);
}

void Recorder::on_task_block(Address address, std::uint64_t size_bytes) {
  if (!admits_block(size_bytes, plain_.size())) {
    return;
  }
  plain_.push_back({.address = address,
                    .size_bytes = narrowed(size_bytes),
                    .task = listed_task_,
                    .is_raw = true});
}

void Recorder::on_context(model::ContextId id, const std::string& name, bool is_interrupt) {
  const auto index = static_cast<std::size_t>(id);
  context_tasks_.resize(std::max(context_tasks_.size(), index + 1));
  std::string label = is_interrupt ? "IRQ " + name : name;
  // Blocks already refer to the id, so a better name takes the place of the old one.
  if (context_tasks_[index] != TaskId::none) {
    facts_.task_names[static_cast<std::size_t>(context_tasks_[index])] = std::move(label);
  } else if (facts_.task_names.size() <= limits::task_names) {
    context_tasks_[index] = static_cast<TaskId>(facts_.task_names.size());
    facts_.task_names.push_back(std::move(label));
  } else {
    facts_.excess.count(Excess::Of::tasks);
  }
}

void Recorder::on_allocation(const model::TraceEvent& event) {
  ++trace_events_;
  if (event.address == 0 && event.size_bytes != 0) {
    facts_.usage.on_failure(event);
  } else if (event.address != 0 && admits_block(event.size_bytes, traced_.live_count())) {
    const auto context = static_cast<std::size_t>(event.context);
    const KnownBlock block{
        .address = event.address,
        .time = event.seconds,
        .size_bytes = narrowed(event.size_bytes),
        .allocated_by = stacks_.add(event.callers),
        .task = context < context_tasks_.size() ? context_tasks_[context] : TaskId::none};
    if (const std::optional<KnownBlock> replaced = traced_.add(block)) {
      release(*replaced, event.seconds);
    }
    sites_.on_allocation(block);
    facts_.usage.on_allocation(block);
  }
}

void Recorder::release(const KnownBlock& block, double seconds) {
  sites_.on_free(block, seconds);
  facts_.usage.on_free(block, seconds);
}

void Recorder::on_free(const model::TraceEvent& event) {
  ++trace_events_;
  if (const std::optional<KnownBlock> block = traced_.remove(event, stacks_)) {
    release(*block, event.seconds);
  }
}

void Recorder::on_trace_end(const model::TraceEnd& end) {
  const std::vector<std::string> gaps = gaps_in_trace(end);
  for (const std::string& gap : gaps) {
    add_note(fmt::format("{}: {}", input(), gap));
  }
  facts_.readable_items += trace_events_ + (gaps.empty() ? 1 : 0);
  facts_.heap_events = std::exchange(trace_events_, 0);
  Listing blocks = traced_.take();
  context_tasks_.clear();
  sites_.forget();
  facts_.usage.on_trace_end(end);
  facts_.map.on_listing(boot_, "at the end of the trace", blocks.empty());
  close_dump(std::move(blocks), {end.first_seconds, end.last_seconds}, false);
}

void Recorder::add_note(std::string message) {
  if (facts_.notes.size() < most_notes) {
    facts_.notes.push_back({model::NoteKind::records_lost, std::move(message)});
  } else {
    ++facts_.unlisted_notes;
  }
}

void Recorder::close_dump(Listing blocks, Period period, bool is_whole) {
  ++facts_.device.dumps;
  awaits_free_bytes_ = true;
  facts_.free_bytes = summed_free_bytes_;
  facts_.lost_free_bytes_per_hour = 0;
  facts_.recording.leaks = sites_.add(blocks, period, is_whole, facts_.task_names);
  remember(std::move(blocks));
}

void Recorder::close_plain_listing() {
  if (!raw_heaps_.empty()) {
    model::HeapSummary summary;
    for (const auto& [start, heap] : std::exchange(raw_heaps_, {})) {
      summary.heaps.push_back(heap);
    }
    on_heap_summary(summary);
    --facts_.readable_items;
  }
  if (!plain_.empty()) {
    if (plain_.back().task != TaskId::none) {
      facts_.map.on_listing(boot_, "at the last listing of tasks' blocks", false);
    }
    remember(std::exchange(plain_, {}));
  }
}

void Recorder::remember(Listing blocks) {
  history_.add(std::move(blocks), boot_);
  for (std::size_t index = 0; index < asked_.size(); ++index) {
    const Surroundings found = history_.around(asked_[index], boot_);
    Surroundings& answer = facts_.answers[index];
    answer = found.holder || (!answer.holder && found.preceding) ? found : answer;
  }
  incidents_.on_listing();
}

TaskId Recorder::task_named(const std::string& name) {
  if (facts_.task_names.size() > limits::task_names && !task_ids_.contains(name)) {
    return TaskId::none;
  }
  const auto [entry, is_new] =
      task_ids_.try_emplace(name, static_cast<TaskId>(facts_.task_names.size()));
  if (is_new) {
    facts_.task_names.push_back(name);
  }
  return entry->second;
}

}  // namespace heapvet::analysis
