// The integrity checks.
#include <optional>

#include "runtime/api/library.hpp"

using namespace heapvet;

namespace {

bool check_pool(LibraryPool& pool, bool prints, const Origin& origin) {
  return Investigator{the_heap.state()}.survey(pool, Scope::everything, [&](const Fault& fault) {
    if (prints) {
      report_fault(fault, origin, HEAPVET_IN_CHECK);
    }
  });
}

bool check_pools(Caps caps, bool prints, const Origin& origin) {
  bool is_intact = true;
  for (LibraryPool& pool : PoolsWith{all_if_invalid(caps)}) {
    is_intact = check_pool(pool, prints, origin) && is_intact;
  }
  return is_intact;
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
    if (pool_ != nullptr) {
      Address position = state.bookmarks.take(ticket_, pool_->region.blocks().start);
      fault = survey_->step(pool_->region, position);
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
  return check_pools(caps, print_errors, Platform::origin());
}

bool heap_caps_check_integrity_all(bool print_errors) {
  return check_pools(MALLOC_CAP_INVALID, print_errors, Platform::origin());
}

bool heap_caps_check_integrity_addr(intptr_t addr, bool print_errors) {
  LibraryPool* pool = pool_around(static_cast<Address>(addr));
  return pool != nullptr && check_pool(*pool, print_errors, Platform::origin());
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
  }
  return result;
}
