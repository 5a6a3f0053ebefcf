// The JSON of ESP-IDF's sysviewtrace_proc.py, written piece by piece: no document is held whole.
#pragma once

#include <map>
#include <string>

#include "tool/model/sysview.hpp"

namespace heapvet::render::sysview {

/// The pieces that one of these returns, in order, make one document.
class JsonWriter {
 public:
  [[nodiscard]] std::string event(const model::sysview::Event& event,
                                  const model::sysview::Description& description);

  /// `streams` holds the ids of events under "heap", "log", "os" and so on.
  [[nodiscard]] std::string end(
      const std::map<std::string, model::sysview::EventIds>& streams) const;

 private:
  bool has_events_ = false;
};

}  // namespace heapvet::render::sysview
