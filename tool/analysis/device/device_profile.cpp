#include "tool/analysis/device/device_profile.hpp"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "tool/analysis/profile.hpp"
#include "tool/analysis/sites.hpp"

namespace heapvet::analysis {
namespace {

std::optional<model::StackId> stack_numbered(std::uint32_t number) {
  return number == 0 ? std::nullopt : std::optional{static_cast<model::StackId>(number - 1)};
}

/// Gives an entry to each site and task that the profile comes to mention.
class DeviceProfileBuilder {
 public:
  explicit DeviceProfileBuilder(const DeviceFacts& facts) : facts_(facts) {}

  void add_sites(const UsageSource& source, const UsageHistory::Activities& sites) {
    for (std::uint32_t number = 0; number < sites.size(); ++number) {
      if (!sites[number]) {
        continue;
      }
      model::Activity& activity = profile_.sites[site_index(number)].activity = *sites[number];
      if (!source.has_totals) {
        activity.total.reset();
      }
      // One dump does not show when the heap held most.
      if (source.history.changes() < 2) {
        activity.at_peak.reset();
        activity.most_bytes.reset();
      }
    }
  }

  void add_tasks() {
    const UsageHistory::Activities traced = facts_.usage.trace().history.tasks();
    for (std::uint32_t number = 1; number < traced.size(); ++number) {
      if (traced[number]) {
        profile_.tasks[task_index(number)].activity = *traced[number];
      }
    }
    // A table's figures cannot be added to a trace's.
    if (profile_.tasks.empty()) {
      for (const model::TaskUsage& task : facts_.device.tasks) {
        profile_.tasks.push_back(
            {task.name,
             task.is_deleted,
             {.live = model::Usage{task.current_bytes, 0}, .most_bytes = task.peak_bytes}});
      }
    }
  }

  void add_timeline(const UsageSource& source, const std::vector<model::Mark>& incidents) {
    const bool is_trace = &source == &facts_.usage.trace();
    const auto& own_marks = is_trace ? facts_.usage.failures() : facts_.usage.reboots();
    std::vector<model::Mark> marks{own_marks.begin(), own_marks.end()};
    if (!is_trace) {
      marks.insert(marks.end(), incidents.begin(), incidents.end());
    }
    // A log says on which line a fault or a restart came, but not when.
    model::Timeline timeline =
        source.history.timeline(is_trace || (source.history.is_timed() && marks.empty()));
    timeline.measure = source.measure;
    timeline.marks = std::move(marks);
    std::erase_if(timeline.by_site, [&](const model::Series&) { return !source.has_sites; });
    std::erase_if(timeline.by_task, [](const model::Series& series) { return series.owner == 0; });
    for (model::Series& series : timeline.by_site) {
      series.owner = site_index(series.owner);
    }
    for (model::Series& series : timeline.by_task) {
      series.owner = task_index(series.owner);
    }
    profile_.timeline = std::move(timeline);
  }

  void add_regions(BlockHistory& blocks) {
    profile_.regions =
        facts_.map.regions(blocks, [this](const KnownBlock& block, model::Span& span) {
          if (block.allocated_by) {
            span.site = site_index(site_number(block.allocated_by));
          }
          if (block.task != TaskId::none) {
            span.task = task_index(static_cast<std::uint32_t>(block.task));
          }
        });
  }

  [[nodiscard]] const model::RecordedProfile& profile() const { return profile_; }

 private:
  model::SiteIndex site_index(std::uint32_t number) {
    const auto [entry, is_new] = site_indexes_.try_emplace(number, profile_.sites.size());
    if (is_new) {
      profile_.sites.push_back({stack_numbered(number)});
    }
    return entry->second;
  }

  /// An entry that only has a name is later merged with the table's, which decides if it is
  /// deleted.
  model::TaskIndex task_index(std::uint32_t number) {
    const auto [entry, is_new] = task_indexes_.try_emplace(number, profile_.tasks.size());
    if (is_new) {
      const std::string& name = facts_.task_names[number];
      const auto& table = facts_.device.tasks;
      const auto row = std::ranges::find(table, name, &model::TaskUsage::name);
      profile_.tasks.push_back({name, row != table.end() && row->is_deleted});
    }
    return entry->second;
  }

  const DeviceFacts& facts_;
  model::RecordedProfile profile_;
  std::unordered_map<std::uint32_t, model::SiteIndex> site_indexes_;
  std::unordered_map<std::uint32_t, model::TaskIndex> task_indexes_;
};

std::vector<model::RecordedPeakSite> sites_at_peak(const UsageHistory::Activities& sites) {
  std::vector<model::RecordedPeakSite> held;
  for (std::uint32_t number = 0; number < sites.size(); ++number) {
    const auto usage = sites[number].value_or(model::Activity{}).at_peak.value_or(model::Usage{});
    if (usage.blocks != 0) {
      held.push_back({usage, stack_numbered(number)});
    }
  }
  return held;
}

}  // namespace

void add_device_profile(const DeviceFacts& facts, BlockHistory& blocks,
                        const std::vector<model::Mark>& incidents, StackResolver& stacks,
                        model::Report& report) {
  DeviceProfileBuilder builder{facts};
  if (const UsageSource* source = facts.usage.latest()) {
    const UsageHistory::Activities sites = source->history.sites();
    builder.add_sites(*source, sites);
    report.peak = {.usage = source->history.peak(),
                   .sites = largest_sites(sites_at_peak(sites), stacks),
                   .is_sampled = source != &facts.usage.trace()};
  }
  builder.add_tasks();
  if (const UsageSource* source = facts.usage.best_over_time()) {
    builder.add_timeline(*source, incidents);
  }
  builder.add_regions(blocks);
  report.profile = build_profile(builder.profile(), facts.recording, report, stacks);
}

}  // namespace heapvet::analysis
