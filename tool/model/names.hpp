// What the model's values are called. Users script against name_of(): see docs/json.md.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "tool/model/comparison.hpp"
#include "tool/model/fault.hpp"
#include "tool/model/report.hpp"

namespace heapvet::model {

[[nodiscard]] std::string_view name_of(FaultKind kind);
[[nodiscard]] std::string_view name_of(Family family);
[[nodiscard]] std::string_view name_of(Occasion occasion);
[[nodiscard]] std::string_view name_of(Evidence evidence);
[[nodiscard]] std::string_view name_of(Place place);
[[nodiscard]] std::string_view name_of(Verdict verdict);
[[nodiscard]] std::string_view name_of(NoteKind kind);
[[nodiscard]] std::string_view name_of(Budget::Subject subject);
[[nodiscard]] std::string_view name_of(Budget::Outcome outcome);
[[nodiscard]] std::string_view name_of(Axis axis);
[[nodiscard]] std::string_view name_of(MarkKind kind);
[[nodiscard]] std::string_view name_of(SpanState state);
[[nodiscard]] std::string_view name_of(Change change);
[[nodiscard]] std::string_view name_of(Comparison::Outcome outcome);
/// These two are empty for `unknown`.
[[nodiscard]] std::string_view name_of(Shortage shortage);
[[nodiscard]] std::string_view name_of(MemoryType memory);

/// These also give the names that a later version stored.
[[nodiscard]] std::string_view kind_of(const Fault& fault);
[[nodiscard]] std::string_view kind_of(const Note& note);
[[nodiscard]] std::string_view verdict_of(const LeakSite& site);
/// Empty if the site has none.
[[nodiscard]] std::string_view verdict_of(const SiteProfile& site);

/// ESP-IDF's names for the bits, less their prefix: "8BIT", "DMA".
[[nodiscard]] std::vector<std::string> capability_names(std::uint32_t caps);
/// Those names joined by " | ".
[[nodiscard]] std::string describe_caps(std::uint32_t caps);

/// What releases the blocks of `family`: "free()", "delete[]".
[[nodiscard]] std::string_view releaser_of(Family family);

/// The call in which a fault came to light, such as "realloc()". Empty if there was none.
[[nodiscard]] std::string_view detecting_call(const FaultFacts& facts);

/// The last component of a path.
[[nodiscard]] std::string_view base_name(std::string_view path);

}  // namespace heapvet::model
