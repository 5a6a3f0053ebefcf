#include "tool/analysis/device/recorder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "tool/analysis/device/diagnose.hpp"
#include "tool/analysis/device/dump_check.hpp"
#include "tool/symbols/function_name.hpp"

namespace heapvet::analysis {
namespace {

using model::Address;

/// Limits on what a log of any length can make the tables hold.
constexpr std::size_t most_summaries = 32;
constexpr std::size_t most_tasks = 1024;
constexpr std::size_t most_hashes = 16;

std::uint32_t narrowed(std::uint64_t size_bytes) {
  return static_cast<std::uint32_t>(
      std::min<std::uint64_t>(size_bytes, std::numeric_limits<std::uint32_t>::max()));
}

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

void keep_latest(std::vector<model::HeapSummary>& kept, const model::HeapSummary& summary) {
  std::erase_if(kept, [&](const model::HeapSummary& other) { return other.caps == summary.caps; });
  if (kept.size() == most_summaries) {
    kept.erase(kept.begin());
  }
  kept.push_back(summary);
}

}  // namespace

Recorder::Recorder(const DeviceOptions& options, symbols::Symbolizer& symbolizer)
    : asked_(options.addresses), stacks_(facts_.recording, options.firmware, symbolizer) {
  facts_.answers.resize(asked_.size());
  for (const Address address : asked_) {
    watched_.try_emplace(address);
  }
}

void Recorder::begin_input(std::string name) {
  close_plain_listing();
  facts_.usage.close_task_table();
  facts_.usage.begin_input();
  facts_.device.inputs.push_back(std::move(name));
  input_incidents_start_ = facts_.incidents.size();
  layout_.forget();
  said_before_input_ = facts_.readable_items + facts_.notes.size() + facts_.unlisted_notes;
}

bool Recorder::has_input_said_anything() const {
  return facts_.readable_items + facts_.notes.size() + facts_.unlisted_notes != said_before_input_;
}

DeviceFacts& Recorder::settled_facts() {
  close_plain_listing();
  facts_.usage.close_task_table();
  checked_.merge_into(facts_.recording.leaks);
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

void Recorder::on_dump_record(const model::DumpRecord& record) {
  ++facts_.readable_items;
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
  const std::string gap = checked_.add(check, stacks_);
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
  if (facts_.incidents.size() == most_incidents) {
    if (facts_.recording.dropped_records++ == 0) {
      facts_.notes.push_back(
          {model::NoteKind::records_lost,
           fmt::format("{}:{}: faults and crashes after the first {} are left out", input(),
                       incident.line, most_incidents)});
    }
    return;
  }
  LoggedIncident& logged = facts_.incidents.emplace_back(
      LoggedIncident{incident, {input(), incident.line}, boot_, stacks_.add(incident)});
  logged.position = facts_.usage.position_of(incident.line);
  logged.ends_dump = std::exchange(was_dump_cut_off_, false);
  logged.printed.backtrace = {};
  logged.printed.stack_dump.reset();
  if (const auto& account = incident.failure_account) {
    logged.account = record_account(*account, stacks_);
    logged.parties.detected.stack = stacks_.add(account->callers);
  }
  if (auto& fault = logged.printed.library_fault) {
    const auto recorded = [this](const model::PrintedActor& actor) {
      return model::RecordedActor{stacks_.add(actor.callers), actor.task};
    };
    const auto [allocated, freed, accessed, detected] = std::exchange(fault->parties, {});
    logged.parties = {recorded(allocated), recorded(freed), recorded(accessed), recorded(detected)};
  }
  if ((incident.failed_allocation || incident.abort_message) && heaps_boot_ == boot_) {
    logged.summaries = facts_.device.heaps;
  }
  find_splitters(logged);
  if (const std::optional<Address> address = suspect_address(incident)) {
    watched_.try_emplace(*address);
    look_up(logged);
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
  // A failure callback prints its summaries right after the failure.
  constexpr model::LineNumber nearby_lines = 60;
  if (!facts_.incidents.empty()) {
    LoggedIncident& last = facts_.incidents.back();
    const bool is_new =
        std::ranges::count(last.summaries, summary.caps, &model::HeapSummary::caps) == 0;
    if (last.printed.failed_allocation && last.boot == boot_ &&
        last.summaries.size() < most_summaries &&
        (is_new || summary.line - last.place.line < nearby_lines)) {
      keep_latest(last.summaries, whole);
    }
    if (facts_.incidents.size() > input_incidents_start_ && last.boot == boot_) {
      find_splitters(last);
    }
  }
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
  layout_.add(block);
  // The log may have lost the heading.
  if (!facts_.map.has_heap(block.heap, boot_)) {
    map_heap(block.heap);
  }
  facts_.map.add(block);
  raw_heaps_line_ = raw_heaps_.empty() ? block.line : raw_heaps_line_;
  ++facts_.readable_items;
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
  }
  const auto known = std::ranges::find(tasks, task.name, &model::TaskUsage::name);
  if (known != tasks.end()) {
    *known = task;
  } else if (tasks.size() < most_tasks) {
    tasks.push_back(task);
  }
  if (plain_.size() > BlockHistory::most_older_blocks) {
    close_plain_listing();
  }
  listed_task_ = task_named(task.name);
  facts_.usage.on_task(listed_task_, task.current_bytes);
}

void Recorder::on_task_block(Address address, std::uint64_t size_bytes) {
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
  } else if (facts_.task_names.size() <= std::numeric_limits<std::uint16_t>::max()) {
    context_tasks_[index] = static_cast<TaskId>(facts_.task_names.size());
    facts_.task_names.push_back(std::move(label));
  }
}

void Recorder::on_allocation(const model::TraceEvent& event) {
  ++trace_events_;
  if (event.address == 0 && event.size_bytes != 0) {
    facts_.usage.on_failure(event);
  } else if (event.address != 0) {
    const auto context = static_cast<std::size_t>(event.context);
    const KnownBlock block{
        .address = event.address,
        .time = event.seconds,
        .size_bytes = narrowed(event.size_bytes),
        .allocated_by = stacks_.add(event.callers),
        .task = context < context_tasks_.size() ? context_tasks_[context] : TaskId::none};
    if (const auto [entry, is_new] = live_.try_emplace(event.address, block); !is_new) {
      release(std::exchange(entry->second, block), event.seconds);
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
  const auto found = live_.find(event.address);
  if (found == live_.end()) {
    return;
  }
  KnownBlock& block = found->second;
  release(block, event.seconds);
  for (auto watched = watched_.lower_bound(block.address);
       watched != watched_.end() && watched->first < block.end(); ++watched) {
    block.is_freed = true;
    block.freed_by = stacks_.add(event.callers);
    watched->second = block;
  }
  live_.erase(found);
}

void Recorder::on_trace_end(const model::TraceEnd& end) {
  const std::vector<std::string> gaps = gaps_in_trace(end);
  for (const std::string& gap : gaps) {
    add_note(fmt::format("{}: {}", input(), gap));
  }
  facts_.readable_items += trace_events_ + (gaps.empty() ? 1 : 0);
  facts_.heap_events = std::exchange(trace_events_, 0);
  Listing blocks;
  for (auto& [address, freed] : watched_) {
    if (freed) {
      blocks.push_back(*std::exchange(freed, std::nullopt));
    }
  }
  for (auto entry = live_.begin(); entry != live_.end(); entry = live_.erase(entry)) {
    blocks.push_back(entry->second);
  }
  std::ranges::sort(blocks, {}, [](const KnownBlock& block) {
    return std::pair{block.time, block.address};
  });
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
  // A dump that follows a fault closely shows its block as well as one before it.
  constexpr std::ptrdiff_t most_revisited = 64;
  const auto recent =
      facts_.incidents.rbegin() + std::min(std::ssize(facts_.incidents), most_revisited);
  std::for_each(facts_.incidents.rbegin(), recent, [this](LoggedIncident& incident) {
    const Surroundings& known = incident.surroundings;
    if (!known.holder || !known.holder->allocated_by || known.is_from_other_boot) {
      look_up(incident);
    }
    name_splitters(incident);
  });
}

void Recorder::look_up(LoggedIncident& incident) {
  if (const std::optional<Address> address = suspect_address(incident.printed)) {
    Surroundings found = history_.around(*address, incident.boot);
    // Task tracking puts one more word between the head canary and the data.
    if (!found.holder && is_before_data(incident.printed)) {
      const Surroundings further = history_.around(*address + 4, incident.boot);
      found = further.holder ? further : found;
    }
    if (found.holder || !incident.surroundings.holder) {
      incident.surroundings = found;
    }
  }
}

void Recorder::find_splitters(LoggedIncident& incident) {
  const std::optional<model::FailedAllocation>& request = incident.printed.failed_allocation;
  if (!request || !request->size_bytes || layout_.is_empty()) {
    return;
  }
  const model::LineNumber distance = layout_.distance_to(incident.place.line);
  if (distance > incident.lines_to_heap_dump.value_or(distance)) {
    return;
  }
  // A heap dump does not say what its heaps are good for, but a summary for the request does.
  const auto own = std::ranges::find(incident.summaries, request->caps, &model::HeapSummary::caps);
  const bool has_own = request->caps && own != incident.summaries.end();
  incident.lines_to_heap_dump = distance;
  incident.dumped_split = layout_.find_split(
      *request->size_bytes, has_own ? own->heaps : std::span<const model::HeapFigures>{});
  name_splitters(incident);
}

void Recorder::name_splitters(LoggedIncident& incident) {
  for (model::RecordedSplitter& splitter : incident.dumped_split.blocks) {
    if (!splitter.allocated.stack) {
      const KnownBlock block = history_.with_owners({.address = splitter.address,
                                                     .size_bytes = narrowed(splitter.size_bytes),
                                                     .is_raw = true},
                                                    incident.boot);
      splitter.allocated = {block.allocated_by,
                            facts_.task_names[static_cast<std::size_t>(block.task)]};
    }
  }
}

TaskId Recorder::task_named(const std::string& name) {
  if (facts_.task_names.size() > std::numeric_limits<std::uint16_t>::max()) {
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
