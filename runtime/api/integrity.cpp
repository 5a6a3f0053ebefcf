// The integrity checks.
#include <optional>

#include "runtime/api/library.hpp"

using namespace heapvet;

namespace {

struct FaultSink {
  bool prints;
  Origin origin;

  void operator()(const Fault& fault) const {
    if (prints) {
      report_fault(fault, origin, HEAPVET_IN_CHECK);
    } else {
      Platform::on_fault(fault, origin, HEAPVET_IN_CHECK);
    }
  }
};

bool check_pools(Caps caps, const FaultSink& sink) {
  Platform::prepare();
  return the_heap.check(all_if_invalid(caps), sink);
}

/// A check of every heap that goes on from call to call. The caller locks.
class EndlessCheck {
 public:
  heapvet_check_result_t step(std::optional<Fault>& fault) {
    auto& state = the_heap.state();
    if (pool_ == nullptr) {
      has_met_damage_ = false;
      start_on(state.pools);
    }
    if (pool_ != nullptr && pool_->damaged_guard() != 0) {
      note_damaged_word(fault, pool_->damaged_guard());
      has_met_damage_ = true;
      start_on(nullptr);
    }
    if (pool_ != nullptr) {
      Address position = state.bookmarks.take(ticket_, pool_->region.blocks().start);
      survey_->step(pool_->region, position, fault);
      has_met_damage_ = has_met_damage_ || fault;
      if (survey_->is_done()) {
        start_on(pool_->next);
      } else {
        ticket_ = state.bookmarks.put(position);
      }
    }
    if (pool_ != nullptr && !fault) {
      return HEAPVET_CHECK_UNFINISHED;
    }
    return has_met_damage_ ? HEAPVET_CHECK_DAMAGED : HEAPVET_CHECK_INTACT;
  }

 private:
  void start_on(const LibraryPool* pool) {
    pool_ = pool;
    (void)the_heap.state().bookmarks.take(ticket_, 0);
    ticket_ = Bookmarks::Ticket::none;
    survey_.emplace(Scope::everything);
  }

  const LibraryPool* pool_ = nullptr;
  std::optional<Survey<LibraryConfig>> survey_;
  Bookmarks::Ticket ticket_ = Bookmarks::Ticket::none;
  bool has_met_damage_ = false;
};

constinit EndlessCheck endless_check;

}  // namespace

bool heap_caps_check_integrity(uint32_t caps, bool print_errors) {
  return check_pools(caps, {print_errors, Platform::origin()});
}

bool heap_caps_check_integrity_all(bool print_errors) {
  return check_pools(MALLOC_CAP_INVALID, {print_errors, Platform::origin()});
}

bool heap_caps_check_integrity_addr(intptr_t addr, bool print_errors) {
  const FaultSink sink{print_errors, Platform::origin()};
  Investigator investigator{the_heap.state()};
  LibraryPool* pool = pool_around(static_cast<Address>(addr));
  if (pool == nullptr) {
    // Damage may be what hides the heap.
    investigator.survey_list(sink);
    return false;
  }
  return investigator.survey(*pool, Scope::everything, sink);
}

heapvet_check_result_t heapvet_check_step(bool print_errors) {
  Platform::prepare();
  std::optional<Fault> fault;
  heapvet_check_result_t result{};
  {
    const Locked locked;
    result = endless_check.step(fault);
  }
  if (fault && print_errors) {
    report_fault(*fault, Platform::origin(), HEAPVET_IN_CHECK);
  } else if (fault) {
    Platform::on_fault(*fault, Platform::origin(), HEAPVET_IN_CHECK);
  }
  return result;
}
