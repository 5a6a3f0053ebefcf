// The JSON of everything that has a stack.
#pragma once

#include <optional>
#include <string>

#include "tool/model/report.hpp"
#include "tool/render/json_values.hpp"

namespace heapvet::render {

class FindingJson {
 public:
  /// The report holds the frames that its findings refer to, and must outlive this.
  explicit FindingJson(const model::Report& report) : report_(report) {}

  [[nodiscard]] Json of(model::FrameId id) const;
  [[nodiscard]] Json of(std::optional<model::FrameId> location) const;
  [[nodiscard]] Json of(const model::Stack& stack) const;
  [[nodiscard]] Json of(const model::Explanation& explanation) const;
  [[nodiscard]] Json of(const std::optional<model::ListedBlock>& listed) const;
  [[nodiscard]] Json of(const std::optional<model::Neighbour>& neighbour) const;
  [[nodiscard]] Json of(const model::Lookup& lookup) const;
  [[nodiscard]] Json of(const model::Fault& fault) const;
  [[nodiscard]] Json of(const model::Crash& crash) const;
  [[nodiscard]] Json of(const model::LeakSite& site) const;
  [[nodiscard]] Json of(const model::GrowingSite& site) const;
  [[nodiscard]] Json of(const model::Injection& injection) const;
  [[nodiscard]] Json of(const model::ErrorPath& path) const;
  [[nodiscard]] Json of(const model::PeakSite& site) const;

 private:
  void add_party(Json& json, const std::string& name, const model::Actor& actor) const;

  const model::Report& report_;
};

}  // namespace heapvet::render
