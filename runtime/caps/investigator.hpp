#pragma once

#include <cstddef>
#include <optional>

#include "runtime/base/word.hpp"
#include "runtime/caps/heap_state.hpp"
#include "runtime/caps/port.hpp"
#include "runtime/checks/fault.hpp"
#include "runtime/checks/inspector.hpp"
#include "runtime/checks/salvage.hpp"
#include "runtime/checks/survey.hpp"

namespace heapvet {

/// The slow paths: once an operation has refused to go on, finds out why and reports it.
/// It is called without the lock and takes it in short steps. The time grows with the region.
template <class Config, Port P>
class Investigator {
 public:
  using Caller = typename P::Caller;
  using Inspector = heapvet::Inspector<Config>;
  using Layout = typename Inspector::Layout;
  using Pool = heapvet::Pool<Config>;

  explicit Investigator(HeapState<Config, P>& state) : state_(state) {}

  /// Passes each fault in `pool` to `sink`, and returns whether there was none. Unless the heap
  /// salvages, it changes nothing and ends at the first damaged header.
  template <class Sink>
  bool survey(Pool& pool, Scope scope, Sink&& sink) {
    Survey<Config> survey(scope);
    std::optional<Fault> fault;
    bool is_intact = true;
    state_.walk_in_steps(
        pool,
        [&](Address& position) {
          survey.step(pool.region, position, fault);
          if constexpr (Config::salvages) {
            if (survey.victim() != 0) {
              Salvage<Config>::fence_off(pool.region, survey.before_victim(), survey.victim());
              survey.resume_after_repair();
            }
          }
          return survey.is_done();
        },
        [&] {
          if (fault) {
            is_intact = false;
            sink(*fault);
          }
        });
    if (Config::salvages && !is_intact) {
      relist(pool);
    }
    return is_intact;
  }

  /// Whether the list of pools can be followed to its end. If not, `sink` is told why.
  template <class Sink>
  bool survey_list(Sink&& sink) {
    std::optional<Fault> fault;
    {
      const HeldLock lock(state_.port);
      fault = state_.fault_in_list();
    }
    if (fault) {
      sink(*fault);
    }
    return !fault;
  }

  /// After the region met damage. Returns whether trying again can succeed.
  [[gnu::cold, gnu::noinline]] bool explain_damage(Pool& pool, Caller& caller) {
    if (report_structure(pool, caller)) {
      // Every block is sound, which leaves the list heads and bitmaps.
      const Address heads = pool.region.lists().heads().start;
      state_.port.report(pointer_fault(FaultKind::heap_structure, heads), caller);
      if constexpr (Config::salvages) {
        relist(pool);
      }
    }
    return Config::salvages;
  }

  /// After `pointer` was refused as a live block's. Returns whether trying again can succeed, as
  /// it can once a canary has been restored or a mismatched `claim` withdrawn.
  [[gnu::cold, gnu::noinline]] bool explain_pointer(Address pointer, Claim& claim, Caller& caller) {
    Pool* pool = state_.pool_holding(pointer);
    Finding finding;
    if (pool == nullptr) {
      finding.fault = pointer_fault(FaultKind::invalid_free, pointer);
    } else if (!examine(*pool, pointer, claim, finding)) {
      // Whatever destroyed the block is the fault, and the pointer may well be right.
      return !report_structure(*pool, caller) && Config::salvages;
    }
    if (finding.fault) {
      state_.port.report(*finding.fault, caller);
    }
    return finding.may_retry;
  }

  /// After the quarantined block at `start` was found without sound records.
  [[gnu::cold, gnu::noinline]] void explain_quarantined(Pool& pool, Address start, Caller& caller) {
    bool is_condemned = false;
    visit_block_around(pool, start, [&](const OwnedBlock& holder) {
      is_condemned = holder.has_tag(Tag::condemned);
    });
    if (!is_condemned) {
      report_structure(pool, caller);
    }
  }

  /// Calls `visit` with the lock held. Returns false if damage hides the block.
  template <class Visit>
  bool visit_block_around(const Pool& pool, Address address, Visit&& visit) {
    Maybe<OwnedBlock> found;
    if constexpr (Config::salvages) {
      const HeldLock lock(state_.port);
      found = Salvage<Config>::block_around(pool.region, address);
      if (found) {
        visit(*found);
      }
    } else {
      const auto step = [&](Address& position) {
        for (std::size_t blocks = 0; blocks != Config::step_blocks; ++blocks) {
          found = Inspector::block_at(pool.region, position);
          if (!found) {
            return true;
          }
          if (address < found->block.end()) {
            visit(*found);
            return true;
          }
          position = found->block.end();
        }
        return false;
      };
      state_.walk_in_steps(pool, step, [] {});
    }
    return found.has_value();
  }

 private:
  struct Finding {
    std::optional<Fault> fault;
    bool may_retry = false;
  };

  [[gnu::cold, gnu::noinline]] bool report_structure(Pool& pool, Caller& caller) {
    return survey(pool, Scope::structure,
                  [&](const Fault& fault) { state_.port.report(fault, caller); });
  }

  /// Returns false if damaged structure stands in the way.
  [[gnu::cold]] bool examine(const Pool& pool, Address pointer, Claim& claim, Finding& finding) {
    {
      const HeldLock lock(state_.port);
      const Maybe<OwnedBlock> owned =
          Inspector::block_at(pool.region, pointer - Layout::data_offset);
      if (owned && !owned->is_live()) {
        finding.fault = Inspector::misplaced_free(pointer, *owned);
        return true;
      }
      if (owned && pool.region.successor(owned->block)) {
        finding = {examine_live(*owned, claim), true};
        return true;
      }
    }
    bool is_own_block = false;
    const bool is_found = visit_block_around(pool, pointer, [&](const OwnedBlock& holder) {
      is_own_block = holder.is_live() && holder.block.start + Layout::data_offset == pointer;
      finding.fault = Inspector::misplaced_free(pointer, holder);
    });
    return is_found && !is_own_block;
  }

  [[gnu::cold]] static std::optional<Fault> examine_live(const OwnedBlock& owned, Claim& claim) {
    const BlockFacts facts = Inspector::facts_of(owned);
    std::optional<Fault> fault;
    if constexpr (Layout::has_canaries) {
      const Canaries canaries = Layout::canaries_of(owned.block, owned.owner);
      fault = canaries.check(facts);
      if (fault) {
        if constexpr (requires { P::before_mending(facts.data); }) {
          P::before_mending(facts.data);
        }
        canaries.mend(*fault);
      } else if (!claim.fits(facts.family, facts.size)) {
        fault = pointer_fault(FaultKind::mismatched_free, facts.data, facts);
        fault->claim = claim;
        claim = {};
      }
    }
    return fault;
  }

  void relist(Pool& pool) {
    const HeldLock lock(state_.port);
    pool.region.relist();
  }

  HeapState<Config, P>& state_;
};

}  // namespace heapvet
