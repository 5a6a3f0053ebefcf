#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "tool/analysis/stack_resolver.hpp"

namespace heapvet::analysis {

/// Adds up the amounts whose stacks have the same key. `Amount` has `absorb(const Amount&)`.
template <class Amount>
class SiteGroups {
 public:
  struct Site {
    model::Stack stack;
    Amount amount;
    bool is_recursive = false;
  };

  explicit SiteGroups(StackResolver& stacks) : stacks_(stacks) {}

  void add(std::optional<model::StackId> id, const Amount& amount) {
    add_resolved(stacks_.heap_call(id), amount);
  }

  void add_resolved(model::Stack stack, const Amount& amount) {
    StackKey key = stacks_.key_of(stack);
    const auto [entry, is_new] =
        sites_.try_emplace(std::move(key.places), Site{stack, amount, key.is_folded});
    if (is_new) {
      return;
    }
    Site& site = entry->second;
    site.amount.absorb(amount);
    site.is_recursive = site.is_recursive || key.is_folded;
    if (site.stack.via != stack.via) {
      site.stack.via.clear();
    }
    if (stack.frames.size() < site.stack.frames.size()) {
      site.stack.frames = std::move(stack.frames);
    }
  }

  std::vector<Site> take() && {
    join_cut_off_recursion();
    std::vector<Site> sites;
    sites.reserve(sites_.size());
    for (auto& entry : sites_) {
      sites.push_back(std::move(entry.second));
    }
    return sites;
  }

 private:
  /// Deep recursion fills all recorded frames, so its key lacks the callers that shallower blocks
  /// of the same site have. If only one site continues that key, they are taken to be the same.
  void join_cut_off_recursion() {
    // A key's continuations follow it directly, and are settled first.
    for (auto entry = sites_.end(); entry != sites_.begin();) {
      --entry;
      const auto& key = entry->first;
      const auto continues = [&](auto other) {
        return other != sites_.end() && other->first.size() > key.size() &&
               std::equal(key.begin(), key.end(), other->first.begin());
      };
      const auto next = std::next(entry);
      if (entry->second.is_recursive && continues(next) && !continues(std::next(next))) {
        next->second.amount.absorb(entry->second.amount);
        entry = sites_.erase(entry);
      }
    }
  }

  StackResolver& stacks_;
  std::map<std::vector<std::uint32_t>, Site> sites_;
};

}  // namespace heapvet::analysis
