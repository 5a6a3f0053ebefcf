#include "tool/cli/folded_output.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "tool/cli/error.hpp"
#include "tool/cli/os/standard_streams.hpp"

namespace heapvet::cli {
namespace {

struct MeasureWords {
  render::FoldedMeasure measure;
  std::string_view name;
  std::string_view meaning;
  /// What a device must print or trace.
  std::string_view source;
};

constexpr std::string_view any_dump =
    "heap_trace_dump(), heapvet_dump_sites() or a SystemView trace";
constexpr std::string_view whole_trace = "a dump in HEAP_TRACE_ALL mode or a SystemView trace";

constexpr auto measure_words = std::to_array<MeasureWords>({
    {render::FoldedMeasure::leaked, "leaked", "leaked bytes", any_dump},
    {render::FoldedMeasure::peak, "peak", "bytes at the peak", any_dump},
    {render::FoldedMeasure::live, "live", "live bytes", any_dump},
    {render::FoldedMeasure::allocated, "allocated", "allocated bytes", whole_trace},
    {render::FoldedMeasure::calls, "calls", "calls", whole_trace},
});

std::string_view source_of(const MeasureWords& words, const model::Report& report) {
  if (report.fleet && words.measure != render::FoldedMeasure::leaked &&
      words.measure != render::FoldedMeasure::peak) {
    return "a report on one log, not on a folder";
  }
  return report.program ? "a run that reaches its final check of the heap" : words.source;
}

/// Leaks are added up, but the other measures are of one heap.
void tell_scope(const model::Report& report, render::FoldedMeasure measure) {
  if (measure == render::FoldedMeasure::leaked) {
    return;
  }
  if (!report.profile.process.empty()) {
    tell_user(
        fmt::format("several processes used the heap; the folded stacks are of the one with the "
                    "highest peak ({})",
                    report.profile.process));
  } else if (report.fleet && report.peak) {
    tell_user(fmt::format("the folded stacks are of the device with the highest peak ({})",
                          report.peak->program));
  }
}

}  // namespace

render::FoldedMeasure parse_folded_measure(const std::string& name) {
  const auto* const words = std::ranges::find(measure_words, name, &MeasureWords::name);
  if (words == measure_words.end()) {
    throw Error{
        fmt::format("--folded-by takes leaked, peak, live, allocated or calls, not '{}'", name)};
  }
  return words->measure;
}

std::string folded_stacks(const model::Report& report, render::FoldedMeasure measure) {
  const MeasureWords& words = *std::ranges::find(measure_words, measure, &MeasureWords::measure);
  const std::optional<std::string> stacks = render::render_folded(report, measure);
  if (!stacks) {
    throw Error{fmt::format(
        "no folded stacks were written: the report does not give {} by site; that takes {}",
        words.meaning, source_of(words, report))};
  }
  tell_scope(report, measure);
  if (stacks->empty()) {
    tell_user(fmt::format(
        "the folded stacks are empty: there are no {}; --folded-by chooses another measure",
        words.meaning));
  }
  return *stacks;
}

}  // namespace heapvet::cli
