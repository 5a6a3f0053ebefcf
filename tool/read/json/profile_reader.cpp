#include "tool/read/json/profile_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "tool/model/names.hpp"

namespace heapvet::read::json {
namespace {

std::uint32_t read_index(const Value& index, std::size_t count, std::string_view list) {
  if (index.count() >= count) {
    index.refuse(fmt::format("is {}, but .profile.{} has {} items", index.count(), list, count));
  }
  return index.count32();
}

model::Activity read_activity(const Value& object) {
  return {object["live"].maybe(read_usage), object["at_peak"].maybe(read_usage),
          object["most_bytes"].maybe(&Value::count), object["total"].maybe(read_usage),
          object["mean_lifetime"].maybe(&Value::number)};
}

model::SiteProfile read_site_profile(const Value& object,
                                     const std::vector<model::FrameId>& frames) {
  const auto frame = [&](const Value& index) {
    return frames[read_index(index, frames.size(), "frames")];
  };
  model::SiteProfile site{{object.at("stack").each(frame), object["via"].text()},
                          object["location"].maybe(frame),
                          object["other"].flag(),
                          read_activity(object),
                          object["leaked"].maybe(read_usage).value_or(model::Usage{})};
  if (const Value verdict = object["verdict"]) {
    site.verdict = read_open_name(verdict, model::Verdict::outstanding, site.foreign_verdict);
  }
  return site;
}

model::TaskProfile read_task_profile(const Value& object) {
  return {object.at("name").text(), object["deleted"].flag(), read_activity(object)};
}

/// A report without the key has only its marks to tell of restarts.
std::vector<std::uint32_t> read_breaks(const Value& list, const model::Timeline& timeline) {
  const std::vector<double>& moments = timeline.moments;
  if (!list) {
    std::set<std::uint32_t> breaks;
    for (const model::Mark& mark : timeline.marks) {
      const auto next = std::ranges::lower_bound(moments, mark.moment);
      if (mark.kind == model::MarkKind::reboot && next != moments.begin() &&
          next != moments.end()) {
        breaks.insert(static_cast<std::uint32_t>(next - moments.begin()));
      }
    }
    return {breaks.begin(), breaks.end()};
  }
  std::uint32_t last = 0;
  return list.each([&](const Value& item) {
    const std::uint32_t index = read_index(item, moments.size(), "timeline.moments");
    if (index <= std::exchange(last, index)) {
      item.refuse("must be above 0 and the item before it");
    }
    return index;
  });
}

model::Timeline read_timeline(const Value& object, const model::Profile& profile) {
  model::Timeline timeline{read_closed_name<model::Axis>(object.at("axis")),
                           object["measure"].text(), object.at("moments").each(&Value::number)};
  if (timeline.moments.empty() || !std::ranges::is_sorted(timeline.moments)) {
    object["moments"].refuse("must ascend, and not be empty");
  }
  const auto amounts = [&](const Value& owner) {
    std::vector<std::uint64_t> bytes = owner.at("bytes").each(&Value::count);
    if (bytes.size() != timeline.moments.size()) {
      owner["bytes"].refuse("must have one item for each moment");
    }
    return bytes;
  };
  const auto series = [&](const Value& list, std::size_t count, std::string_view owners) {
    return list.each([&](const Value& item) {
      return model::Series{read_index(item.at("owner"), count, owners), amounts(item)};
    });
  };
  timeline.bytes = amounts(object);
  timeline.by_site = series(object["by_site"], profile.sites.size(), "sites");
  timeline.by_task = series(object["by_task"], profile.tasks.size(), "tasks");
  for (const Value& mark : object["marks"].items()) {
    // A later version may have more kinds.
    if (const auto kind = mark.at("kind").named<model::MarkKind>()) {
      timeline.marks.push_back({*kind, mark.at("moment").number(), mark["text"].text()});
    }
  }
  timeline.breaks = read_breaks(object["breaks"], timeline);
  return timeline;
}

model::Span read_span(const Value& list, const model::Profile& profile) {
  const std::vector<Value> parts = list.fields();
  if (parts.size() < 6) {
    list.refuse("must have an address, bytes, a state, blocks, a site and a task");
  }
  const auto owner = [](const Value& index, std::size_t count, std::string_view owners) {
    return index ? std::optional{read_index(index, count, owners)} : std::nullopt;
  };
  return {parts[0].address(),
          parts[1].count(),
          read_closed_name<model::SpanState>(parts[2]),
          parts[3].count(),
          owner(parts[4], profile.sites.size(), "sites"),
          owner(parts[5], profile.tasks.size(), "tasks")};
}

model::RegionMap read_region(const Value& object, const model::Profile& profile) {
  model::RegionMap region{.name = object["name"].text(),
                          .occasion = object["occasion"].text(),
                          .start = object.at("address").address(),
                          .size_bytes = object.at("bytes").count(),
                          .largest_free_bytes = object["largest_free_bytes"].maybe(&Value::count)};
  model::Address end = region.start;
  for (const Value& item : object.at("spans").items()) {
    const model::Span& span = region.spans.emplace_back(read_span(item, profile));
    if (span.address < end || span.address + span.size_bytes < span.address) {
      item.refuse("must lie above the start of its region and the span before it");
    }
    end = span.address + span.size_bytes;
  }
  return region;
}

}  // namespace

model::Profile read_profile(const Value& object, StackReader& stacks) {
  const auto frames = object["frames"].each([&](const Value& item) { return stacks.frame(item); });
  model::Profile profile{
      object["sites"].each([&](const Value& item) { return read_site_profile(item, frames); }),
      object["tasks"].each(read_task_profile),
      object["lifetime_axis"].maybe(read_closed_name<model::Axis>).value_or(model::Axis::seconds)};
  profile.timeline =
      object["timeline"].maybe([&](const Value& item) { return read_timeline(item, profile); });
  profile.regions =
      object["regions"].each([&](const Value& item) { return read_region(item, profile); });
  profile.process = object["process"].text();
  return profile;
}

std::optional<model::Neighbour> read_neighbour(const Value& object, StackReader& stacks) {
  if (!object) {
    return std::nullopt;
  }
  return model::Neighbour{object.at("address").address(), object.at("bytes").count(),
                          read_closed_name<model::SpanState>(object.at("state")),
                          stacks.party(object, "allocated")};
}

}  // namespace heapvet::read::json
