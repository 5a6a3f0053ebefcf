#pragma once

#include <cstddef>
#include <optional>

#include "runtime/base/callback.hpp"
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
  [[gnu::noinline]] bool survey(Pool& pool, Scope scope, Callback<Fault> sink) {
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
  [[gnu::cold]] bool survey_list(Callback<Fault> sink) {
    std::optional<Fault> fault;
    {
      const HeldLock lock(state_.port);
      if (const Address word = state_.damage_in_list(); word != 0) {
        note_damaged_word(fault, word);
      }
    }
    if (fault) {
      sink(*fault);
    }
    return !fault;
  }

  /// The same, for a call that has failed to find its pool.
  [[gnu::cold, gnu::noinline]] bool report_list(Caller& caller) {
    return survey_list([&](const Fault& fault) { state_.port.report(fault, caller); });
  }

  /// After the region met damage. Returns whether trying again can succeed.
  [[gnu::cold, gnu::noinline]] bool explain_damage(Pool& pool, Caller& caller) {
    if (!pool.is_trusted()) {
      report_list(caller);
      return false;
    }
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
    Pool* pool = [&] {
      const HeldLock lock(state_.port);
      return state_.pool_holding(pointer);
    }();
    Finding finding;
    if (pool == nullptr || !pool->region.blocks().contains(pointer)) {
      // Damaged records hide their pool, and those after it.
      if (!Layout::has_canaries || report_list(caller)) {
        state_.port.report(pointer_fault(FaultKind::invalid_free, pointer), caller);
      }
      return false;
    }
    if (!examine(*pool, pointer, claim, finding)) {
      // Whatever destroyed the block is the fault, and the pointer may well be right.
      return !report_structure(*pool, caller) && Config::salvages;
    }
    if (finding.fault) {
      state_.port.report(*finding.fault, caller);
    }
    return finding.is_own_block;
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
    bool is_found = false;
    if constexpr (Config::salvages) {
      const HeldLock lock(state_.port);
      if (const Maybe<OwnedBlock> found = Salvage<Config>::block_around(pool.region, address)) {
        is_found = true;
        visit(*found);
      }
    } else {
      const auto step = [&](Address& position) {
        for (std::size_t blocks = 0; blocks != Config::step_blocks; ++blocks) {
          const Maybe<OwnedBlock> found = Inspector::block_at(pool.region, position);
          if (!found) {
            return true;
          }
          if (address < found->block.end()) {
            is_found = true;
            visit(*found);
            return true;
          }
          position = found->block.end();
        }
        return false;
      };
      state_.walk_in_steps(pool, step, [] {});
    }
    return is_found;
  }

 private:
  struct Finding {
    std::optional<Fault> fault;
    bool is_own_block = false;
  };

  [[gnu::cold, gnu::noinline]] bool report_structure(Pool& pool, Caller& caller) {
    return survey(pool, Scope::structure,
                  [&](const Fault& fault) { state_.port.report(fault, caller); });
  }

  /// Returns false if damaged structure stands in the way.
  [[gnu::cold]] bool examine(const Pool& pool, Address pointer, [[maybe_unused]] Claim& claim,
                             Finding& finding) {
    const auto judge = [&](const OwnedBlock& holder) __attribute__((cold, noinline)) {
      finding.is_own_block =
          holder.is_live() && holder.block.start + Layout::data_offset == pointer;
      // The damage to a condemned block has been reported already.
      if (!finding.is_own_block && !(Config::salvages && holder.has_tag(Tag::condemned))) {
        finding.fault = Inspector::misplaced_free(pointer, holder);
      }
    };
    {
      const HeldLock lock(state_.port);
      if (const Maybe<OwnedBlock> owned =
              Inspector::block_at(pool.region, pointer - Layout::data_offset)) {
        judge(*owned);
        if (!finding.is_own_block) {
          return true;
        }
        if (pool.region.successor(owned->block)) {
          if constexpr (Layout::has_canaries) {
            finding.fault = examine_live(*owned, claim);
          }
          return true;
        }
      }
    }
    return visit_block_around(pool, pointer, judge) && !finding.is_own_block;
  }

  [[gnu::cold]] static std::optional<Fault> examine_live(const OwnedBlock& owned, Claim& claim) {
    const BlockFacts facts = Inspector::facts_of(owned);
    const Canaries canaries = Layout::canaries_of(owned.block, owned.owner);
    std::optional<Fault> fault = canaries.check(facts);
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
    return fault;
  }

  void relist(Pool& pool) {
    const HeldLock lock(state_.port);
    pool.region.relist();
  }

  HeapState<Config, P>& state_;
};

}  // namespace heapvet
