#include "tool/model/names.hpp"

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
    case NoteKind::records_lost:
      return "records-lost";
  }
  return {};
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
      return "a later allocation";
    case Occasion::release:
      return releaser_of(facts.released_as);
    case Occasion::reallocate:
      return "realloc()";
    case Occasion::usable_size:
      return "malloc_usable_size()";
    case Occasion::final_check:
    case Occasion::crash:
      break;
  }
  return {};
}

std::string_view base_name(std::string_view path) {
  return path.substr(path.rfind('/') + 1);
}

}  // namespace heapvet::model
