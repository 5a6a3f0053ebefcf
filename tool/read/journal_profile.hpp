#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "protocol/journal.hpp"
#include "tool/model/recording.hpp"

namespace heapvet::read {

/// Puts one process's profile together from its records, in the order written. Each function
/// returns false if its record makes no sense.
class JournalProfile {
 public:
  bool add(const journal::Account& account, model::RecordedActor who);
  bool add(const journal::Map& map, std::string name, std::span<const journal::Span> spans);

  /// Nothing if the record makes no sense.
  [[nodiscard]] std::optional<model::RecordedProfile> finish(
      const journal::Profile& profile, std::span<const journal::Holding> holdings) &&;

 private:
  struct Owner {
    bool is_site = false;
    std::uint32_t index = 0;
  };

  [[nodiscard]] std::optional<std::uint32_t> index_of(std::optional<std::uint32_t> owner,
                                                      bool is_site) const;
  bool add_series(std::span<const journal::Holding> holdings, model::Timeline& timeline) const;
  void add_peak(journal::Sample peak, model::Timeline& timeline) const;

  model::RecordedProfile profile_{.lifetime_axis = model::Axis::heap_events};
  std::unordered_map<std::uint32_t, Owner> owners_;
};

}  // namespace heapvet::read
