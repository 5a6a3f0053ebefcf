#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "tool/analysis/device/block_history.hpp"
#include "tool/analysis/device/heap_layout.hpp"
#include "tool/analysis/device/heap_map.hpp"
#include "tool/analysis/device/library_checks.hpp"
#include "tool/analysis/device/live_sites.hpp"
#include "tool/analysis/device/stack_store.hpp"
#include "tool/analysis/device/usage_log.hpp"
#include "tool/analysis/device_analysis.hpp"
#include "tool/model/device_events.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// An incident, with what the rest of the input says about it.
struct LoggedIncident {
  /// Without its backtrace, its stack memory and the library's parties.
  model::Incident printed;
  model::LogPlace place;
  std::uint64_t boot = 0;
  std::optional<model::StackId> stack{};
  /// As the library named them.
  model::Parties<model::RecordedActor> parties{};
  Surroundings surroundings{};
  /// It is the first after a dump of its boot that was cut off.
  bool ends_dump = false;
  /// For a failed allocation: the nearest summary for each set of capabilities.
  std::vector<model::HeapSummary> summaries{};
  LoggedAccount account{};
  /// For a failed allocation: what the nearest heap_caps_dump shows, and how far off that is.
  model::RecordedSplit dumped_split{};
  std::optional<model::LineNumber> lines_to_heap_dump{};
  /// As UsageLog counts lines.
  double position = 0;
};

/// All that is kept of a device's output.
struct DeviceFacts {
  /// Its leaks are those of the last dump.
  model::Recording recording{.pointer_bytes = 4};
  std::vector<LoggedIncident> incidents{};
  /// For each address that the user asked about.
  std::vector<Surroundings> answers{};
  /// By TaskId.
  std::vector<std::string> task_names{""};
  model::Device device{};
  /// At the last dump or after it, and how fast they fell if that was steady.
  std::optional<std::uint64_t> free_bytes{};
  double lost_free_bytes_per_hour = 0;
  /// Of the first and the last site dump of the latest boot that had one.
  std::optional<model::HeapReading> first_reading{};
  std::optional<model::HeapReading> last_reading{};
  std::uint64_t heap_events = 0;
  std::vector<model::Note> notes{};
  std::uint64_t unlisted_notes = 0;
  std::set<std::string> elf_hashes{};
  /// Records, incidents, summaries and tasks that could be read.
  std::uint64_t readable_items = 0;
  UsageLog usage{};
  HeapMap map{};
};

/// Boils a stream of device events down to DeviceFacts.
class Recorder final : public model::DeviceListener {
 public:
  static constexpr std::size_t most_incidents = 10'000;
  static constexpr std::size_t most_notes = 20;

  Recorder(const DeviceOptions& options, symbols::Symbolizer& symbolizer);

  void begin_input(std::string name);
  [[nodiscard]] bool has_input_said_anything() const;
  [[nodiscard]] const StackStore& stacks() const { return stacks_; }
  [[nodiscard]] BlockHistory& blocks() { return history_; }
  [[nodiscard]] const DeviceFacts& facts_so_far() const { return facts_; }

  /// Also takes in a listing that has no closing line.
  [[nodiscard]] DeviceFacts& settled_facts();

  void on_line(model::LineNumber line) override;
  void on_boot() override;
  void on_elf_hash(const std::string& digits) override;
  void on_decoded(model::Address pc, const std::vector<model::DecodedCall>& calls) override;
  void on_unreadable(model::LineNumber line) override;
  void on_dump_time(double uptime_seconds) override;
  void on_dump_record(const model::DumpRecord& record) override;
  void on_dump_end(const model::DumpEnd& end) override;
  void on_site(const model::SiteRecord& site) override;
  void on_site_dump_end(const model::SiteDumpEnd& end) override;
  void on_leak_check(const model::LeakCheck& check) override;
  void on_incident(const model::Incident& incident) override;
  void on_heap_summary(const model::HeapSummary& summary) override;
  void on_raw_heap(model::Address heap) override;
  void on_raw_block(const model::RawBlock& block) override;
  void on_task(const model::TaskUsage& task) override;
  void on_task_block(model::Address address, std::uint64_t size_bytes) override;
  void on_context(model::ContextId id, const std::string& name, bool is_interrupt) override;
  void on_allocation(const model::TraceEvent& event) override;
  void on_free(const model::TraceEvent& event) override;
  void on_trace_end(const model::TraceEnd& end) override;

 private:
  /// Each core's counter wraps within half a minute, and the two are not in step.
  struct DumpClock {
    std::array<std::optional<std::uint32_t>, 2> last_cycles{};
    std::array<double, 2> core_time{};
    double now = 0;

    double advance(const model::DumpRecord& record);
  };

  void add_note(std::string message);
  void close_dump(Listing blocks, Period period, bool is_whole);
  void add_reading(const model::HeapReading& reading);
  void close_plain_listing();
  void remember(Listing blocks);
  void look_up(LoggedIncident& incident);
  void find_splitters(LoggedIncident& incident);
  void name_splitters(LoggedIncident& incident);
  void map_heap(model::Address heap);
  void release(const KnownBlock& block, double seconds);
  TaskId task_named(const std::string& name);
  [[nodiscard]] const std::string& input() const { return facts_.device.inputs.back(); }

  DeviceFacts facts_;
  std::vector<model::Address> asked_;
  StackStore stacks_;
  BlockHistory history_;
  LiveSites sites_;
  std::uint64_t boot_ = 0;
  /// The boot that the device's heaps and tasks are from.
  std::uint64_t heaps_boot_ = 0;
  std::uint64_t tasks_boot_ = 0;
  std::uint64_t said_before_input_ = 0;
  std::uint64_t said_before_boot_ = 0;

  Listing dump_;
  DumpClock clock_;
  bool was_dump_cut_off_ = false;

  /// A site dump covers the whole heap and a trace a part, so each is compared with its own kind.
  LiveSites dumped_sites_;
  SiteListing site_dump_;
  model::SiteDumpEnd::Totals site_totals_;
  std::uint64_t readings_boot_ = 0;
  /// What is missing from a heap of the greatest size, so that a loss is growth.
  GrowthSeries unfree_;
  /// By the latest summary of this boot that covers the default heap.
  std::optional<std::uint64_t> summed_free_bytes_;
  /// The latest dump is a trace dump of this boot, so it has no reading of its own.
  bool awaits_free_bytes_ = false;

  CheckedLeaks checked_;

  /// Blocks of a heap_caps_dump or of the task tree.
  Listing plain_;
  HeapLayout layout_;
  /// The incidents before this one are from other inputs.
  std::size_t input_incidents_start_ = 0;
  std::map<model::Address, model::HeapFigures> raw_heaps_;
  model::LineNumber raw_heaps_line_ = 0;
  TaskId listed_task_ = TaskId::none;
  std::unordered_map<std::string, TaskId> task_ids_;

  /// A trace's live blocks, and the freed ones that some question is about.
  std::unordered_map<model::Address, KnownBlock> live_;
  std::map<model::Address, std::optional<KnownBlock>> watched_;
  std::vector<TaskId> context_tasks_;
  std::uint64_t trace_events_ = 0;
};

}  // namespace heapvet::analysis
