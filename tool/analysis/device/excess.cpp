#include "tool/analysis/device/excess.hpp"

#include <fmt/core.h>

#include "tool/model/limits.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

std::string describe_excess(Excess::Of what, std::uint64_t count) {
  namespace limits = model::limits;
  using model::count_of;
  switch (what) {
    case Excess::Of::stack_frames:
      return fmt::format("cut {} at the limit of {} frames", count_of(count, "stack"),
                         limits::stack_frames);
    case Excess::Of::stacks:
      return fmt::format("left out {} past the limit of {} distinct stacks",
                         count_of(count, "stack"), limits::stacks);
    case Excess::Of::code_addresses:
      return fmt::format("left out {} or names past the limit of {} distinct code addresses",
                         count_of(count, "stack"), limits::code_addresses);
    case Excess::Of::blocks:
      return fmt::format("left out {} past the limit of {} at one time", count_of(count, "block"),
                         limits::blocks);
    case Excess::Of::sizes:
      return fmt::format("left out {} past the limit of 4 GiB in a block or 64 GiB at a site",
                         count_of(count, "record"));
    case Excess::Of::sites:
      return fmt::format("left out {} past the limit of {} in a dump", count_of(count, "site"),
                         limits::stacks);
    case Excess::Of::incidents:
      return fmt::format("left out {} more after the limit of {} faults and crashes", count,
                         limits::incidents);
    case Excess::Of::tasks:
      return fmt::format("left out {} past the limit of {} tasks in a table or {} names in all",
                         count_of(count, "task"), limits::tasks_in_table, limits::task_names);
  }
  return {};
}

}  // namespace

std::vector<model::Note> Excess::notes() const {
  std::vector<model::Note> list;
  list.reserve(counts_.size());
  for (const auto& [what, count] : counts_) {
    list.push_back({model::NoteKind::past_limit, describe_excess(what, count)});
  }
  return list;
}

}  // namespace heapvet::analysis
