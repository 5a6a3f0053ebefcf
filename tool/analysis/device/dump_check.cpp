#include "tool/analysis/device/dump_check.hpp"

#include <fmt/core.h>

#include <unordered_set>

#include "tool/model/quantity.hpp"

namespace heapvet::analysis {

using model::count_of;

std::vector<std::string> gaps_in_dump(const Listing& blocks, const model::DumpEnd& end) {
  model::Usage alive;
  for (const KnownBlock& block : blocks) {
    alive += block.is_freed ? model::Usage{} : model::Usage{block.size_bytes, 1};
  }
  std::vector<std::string> gaps;
  if (end.unreadable_records != 0) {
    gaps.push_back(fmt::format("{} of this dump could not be read, the first at line {}",
                               count_of(end.unreadable_records, "record"),
                               end.first_unreadable_line));
  }
  if (end.printed_alive && end.printed_alive->bytes != alive.bytes) {
    gaps.push_back(fmt::format("the device counted {} in this dump, but the records read have {}",
                               model::describe(*end.printed_alive), model::describe(alive)));
  }
  if (end.is_cut_off) {
    gaps.push_back(end.announced_records
                       ? fmt::format("this dump is cut off after {} of its {}", blocks.size(),
                                     count_of(*end.announced_records, "record"))
                       : "this dump ends without its summary, so records may be missing");
  } else if (!end.printed_alive &&
             end.announced_records.value_or(0) > blocks.size() + end.unreadable_records) {
    gaps.push_back(fmt::format("only {} of this dump's {} are in the log", blocks.size(),
                               count_of(*end.announced_records, "record")));
  }
  if (end.has_overflowed) {
    gaps.emplace_back(
        "the trace buffer overflowed and lost records; give heap_trace_init_standalone() a larger "
        "one");
  }
  if (end.is_list_corrupt) {
    gaps.emplace_back("the device found its list of trace records damaged");
  }
  return gaps;
}

std::vector<std::string> gaps_in_site_dump(const model::SiteDumpEnd::Totals& read,
                                           const model::SiteDumpEnd& end) {
  if (!end.printed) {
    return {"this site dump ends without its totals, so sites may be missing"};
  }
  if (end.printed->sites == read.sites && end.printed->held == read.held) {
    return {};
  }
  return {fmt::format("the device counted {} at {} in this dump, but the lines read have {} at {}",
                      model::describe(end.printed->held), count_of(end.printed->sites, "site"),
                      model::describe(read.held), count_of(read.sites, "site"))};
}

std::vector<std::string> gaps_in_trace(const model::TraceEnd& end) {
  std::vector<std::string> gaps;
  if (end.lost_packets != 0) {
    gaps.push_back(fmt::format("the device lost {}, so a block that was freed may look leaked",
                               count_of(end.lost_packets, "packet")));
  }
  if (end.unreadable_packets != 0) {
    gaps.push_back(count_of(end.unreadable_packets, "packet") + " could not be read");
  }
  if (end.is_cut_off) {
    gaps.emplace_back("the trace is cut off");
  }
  if (end.lacks_core) {
    gaps.emplace_back(
        "the trace is of one core out of two, so leaks may be false or missing; give both cores' "
        "files");
  }
  return gaps;
}

void drop_duplicates(Listing& blocks) {
  std::unordered_set<model::Address> seen;
  std::erase_if(blocks, [&](const KnownBlock& block) {
    return !block.is_freed && !seen.insert(block.address).second;
  });
}

}  // namespace heapvet::analysis
