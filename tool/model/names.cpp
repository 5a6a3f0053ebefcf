#include "tool/model/names.hpp"

#include <array>

namespace heapvet::model {

std::string_view name_of(FaultKind kind) {
  switch (kind) {
    case FaultKind::overflow:
      return "overflow";
    case FaultKind::underflow:
      return "underflow";
    case FaultKind::use_after_free:
      return "use-after-free";
    case FaultKind::uninitialized_use:
      return "uninitialized-use";
    case FaultKind::double_free:
      return "double-free";
    case FaultKind::invalid_free:
      return "invalid-free";
    case FaultKind::mismatched_free:
      return "mismatched-free";
    case FaultKind::heap_structure:
      return "heap-structure";
    case FaultKind::out_of_memory:
      return "out-of-memory";
    case FaultKind::watchpoint:
      return "watchpoint";
  }
  return {};
}

std::string_view name_of(Family family) {
  switch (family) {
    case Family::malloc:
      return "malloc";
    case Family::new_object:
      return "new";
    case Family::new_array:
      return "new[]";
    case Family::aligned_new_object:
      return "aligned new";
    case Family::aligned_new_array:
      return "aligned new[]";
  }
  return {};
}

std::string_view name_of(Occasion occasion) {
  switch (occasion) {
    case Occasion::allocate:
      return "allocate";
    case Occasion::release:
      return "release";
    case Occasion::reallocate:
      return "reallocate";
    case Occasion::usable_size:
      return "usable-size";
    case Occasion::final_check:
      return "final-check";
    case Occasion::crash:
      return "crash";
    case Occasion::integrity_check:
      return "integrity-check";
    case Occasion::read:
      return "read";
    case Occasion::write:
      return "write";
    case Occasion::access:
      return "access";
    case Occasion::unknown:
      break;
  }
  return {};
}

std::string_view name_of(Evidence evidence) {
  switch (evidence) {
    case Evidence::changed_bytes:
      return "changed-bytes";
    case Evidence::pointer:
      return "pointer";
    case Evidence::poison_pointer:
      return "poison-pointer";
    case Evidence::access:
      return "access";
    case Evidence::assertion:
      return "assertion";
    case Evidence::request:
      return "request";
    case Evidence::unknown:
      break;
  }
  return {};
}

std::string_view name_of(Place place) {
  switch (place) {
    case Place::unknown:
      return "unknown";
    case Place::heap:
      return "heap";
    case Place::stack:
      return "stack";
    case Place::static_data:
      return "static-data";
  }
  return {};
}

std::string_view name_of(Verdict verdict) {
  switch (verdict) {
    case Verdict::lost:
      return "lost";
    case Verdict::growing:
      return "growing";
    case Verdict::one_time:
      return "one-time";
    case Verdict::outstanding:
      return "outstanding";
  }
  return {};
}

std::string_view name_of(NoteKind kind) {
  switch (kind) {
    case NoteKind::not_watched:
      return "not-watched";
    case NoteKind::still_running:
      return "still-running";
    case NoteKind::not_checked:
      return "not-checked";
    case NoteKind::leaks_not_sought:
      return "leaks-not-sought";
    case NoteKind::partly_checked:
      return "partly-checked";
    case NoteKind::site_not_guarded:
      return "site-not-guarded";
    case NoteKind::records_lost:
      return "records-lost";
    case NoteKind::past_limit:
      return "past-limit";
  }
  return {};
}

std::string_view name_of(Shortage shortage) {
  switch (shortage) {
    case Shortage::fragmented:
      return "fragmented";
    case Shortage::exhausted:
      return "exhausted";
    case Shortage::wrong_capabilities:
      return "wrong-capabilities";
    case Shortage::unknown:
      break;
  }
  return {};
}

std::string_view name_of(MemoryType memory) {
  switch (memory) {
    case MemoryType::internal:
      return "internal";
    case MemoryType::psram:
      return "psram";
    case MemoryType::unknown:
      break;
  }
  return {};
}

std::string_view name_of(Budget::Subject subject) {
  switch (subject) {
    case Budget::Subject::peak:
      return "peak";
    case Budget::Subject::leaked:
      return "leaked";
  }
  return {};
}

std::string_view name_of(Budget::Outcome outcome) {
  switch (outcome) {
    case Budget::Outcome::met:
      return "met";
    case Budget::Outcome::exceeded:
      return "exceeded";
    case Budget::Outcome::unknown:
      return "unknown";
  }
  return {};
}

std::string_view name_of(Axis axis) {
  switch (axis) {
    case Axis::seconds:
      return "seconds";
    case Axis::heap_events:
      return "heap-events";
    case Axis::log_lines:
      return "log-lines";
  }
  return {};
}

std::string_view name_of(MarkKind kind) {
  switch (kind) {
    case MarkKind::failure:
      return "failure";
    case MarkKind::fault:
      return "fault";
    case MarkKind::crash:
      return "crash";
    case MarkKind::reboot:
      return "reboot";
  }
  return {};
}

std::string_view name_of(SpanState state) {
  switch (state) {
    case SpanState::used:
      return "used";
    case SpanState::free:
      return "free";
    case SpanState::quarantined:
      return "quarantined";
    case SpanState::unlisted:
      return "unlisted";
  }
  return {};
}

std::string_view name_of(Change change) {
  switch (change) {
    case Change::added:
      return "new";
    case Change::grown:
      return "grown";
    case Change::shrunk:
      return "shrunk";
    case Change::gone:
      return "gone";
    case Change::unchanged:
      return "unchanged";
    case Change::undecided:
      return "undecided";
  }
  return {};
}

std::string_view name_of(Comparison::Outcome outcome) {
  switch (outcome) {
    case Comparison::Outcome::clean:
      return "clean";
    case Comparison::Outcome::worse:
      return "worse";
    case Comparison::Outcome::undecided:
      return "undecided";
  }
  return {};
}

std::string_view kind_of(const Fault& fault) {
  return fault.foreign_kind.empty() ? name_of(fault.facts.kind) : fault.foreign_kind;
}

std::string_view kind_of(const Note& note) {
  return note.foreign_kind.empty() ? name_of(note.kind) : note.foreign_kind;
}

std::string_view verdict_of(const LeakSite& site) {
  return site.foreign_verdict.empty() ? name_of(site.verdict) : site.foreign_verdict;
}

std::string_view verdict_of(const SiteProfile& site) {
  return site.verdict && site.foreign_verdict.empty() ? name_of(*site.verdict)
                                                      : site.foreign_verdict;
}

std::vector<std::string> capability_names(std::uint32_t caps) {
  static constexpr auto known = std::to_array<std::string_view>(
      {"EXEC",         "32BIT",         "8BIT",      "DMA",          "PID2",   "PID3",
       "PID4",         "PID5",          "PID6",      "PID7",         "SPIRAM", "INTERNAL",
       "DEFAULT",      "IRAM_8BIT",     "RETENTION", "RTCRAM",       "SPM",    "DMA_DESC_AHB",
       "DMA_DESC_AXI", "CACHE_ALIGNED", "SIMD",      "SPIRAM_NO_ENC"});
  constexpr unsigned invalid_bit = 31;
  std::vector<std::string> names;
  for (unsigned bit = 0; bit <= invalid_bit; ++bit) {
    if ((caps >> bit & 1U) == 0) {
      continue;
    }
    if (bit < known.size()) {
      names.emplace_back(known[bit]);
    } else {
      names.push_back(bit == invalid_bit ? "INVALID" : "bit " + std::to_string(bit));
    }
  }
  return names;
}

std::string describe_caps(std::uint32_t caps) {
  std::string text;
  for (const std::string& name : capability_names(caps)) {
    text.append(text.empty() ? "" : " | ").append(name);
  }
  return text.empty() ? "no capabilities" : text;
}

std::string_view releaser_of(Family family) {
  switch (family) {
    case Family::malloc:
      return "free()";
    case Family::new_object:
      return "delete";
    case Family::new_array:
      return "delete[]";
    case Family::aligned_new_object:
      return "aligned delete";
    case Family::aligned_new_array:
      return "aligned delete[]";
  }
  return {};
}

std::string_view detecting_call(const FaultFacts& facts) {
  switch (facts.occasion) {
    case Occasion::allocate:
      return facts.kind == FaultKind::out_of_memory ? "" : "a later allocation";
    case Occasion::release:
      return releaser_of(facts.released_as);
    case Occasion::reallocate:
      return "realloc()";
    case Occasion::usable_size:
      return "malloc_usable_size()";
    case Occasion::integrity_check:
      return "an integrity check";
    case Occasion::final_check:
    case Occasion::crash:
    case Occasion::read:
    case Occasion::write:
    case Occasion::access:
    case Occasion::unknown:
      break;
  }
  return {};
}

std::string_view base_name(std::string_view path) {
  return path.substr(path.rfind('/') + 1);
}

}  // namespace heapvet::model
