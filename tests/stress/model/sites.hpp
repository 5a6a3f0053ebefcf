#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "heapvet.h"
#include "tests/stress/model/configured.h"
#include "tests/stress/model/reached.hpp"
#include "tests/stress/model/surroundings.hpp"

namespace heapvet::stress {

/// What each call site holds. A site is known by the address of its function.
class Sites {
 public:
  /// Any call that allocates or frees may have taken a place in the table.
  void note_latest_call() { sites_[surroundings.site]; }

  void on_allocated(Address site, std::size_t size) {
    sites_[site].bytes += size;
    ++sites_[site].blocks;
  }

  void on_freed(Address site, std::size_t size) {
    sites_[site].bytes -= size;
    --sites_[site].blocks;
  }

  void expect_stack(heapvet_stack_t stack, Address site) const {
    if (stack.depth != 0) {
      REQUIRE_THAT(site_of(stack), ==, site);
    } else {
      REQUIRE_THAT(sites_.size(), >=, options.site_count);
    }
  }

  void audit() const {
    std::vector<heapvet_site_t> listed(options.site_count);
    const std::size_t count = heapvet_get_sites(listed.data(), listed.size());
    REQUIRE_THAT(count, <=, listed.size());
    Held unlisted;
    for (const auto& [site, held] : sites_) {
      unlisted.bytes += held.bytes;
      unlisted.blocks += held.blocks;
    }
    for (std::size_t i = 0; i != count; ++i) {
      const heapvet_site_t& site = listed[i];
      REQUIRE(i == 0 || listed[i - 1].bytes >= site.bytes);
      if (site.stack.depth != 0) {
        REQUIRE_THAT(site.bytes, ==, sites_.at(site_of(site.stack)).bytes);
        REQUIRE_THAT(site.blocks, ==, sites_.at(site_of(site.stack)).blocks);
      } else {
        REQUIRE_THAT(sites_.size(), >=, options.site_count);
        ++reached.full_sites;
      }
      unlisted.bytes -= site.bytes;
      unlisted.blocks -= site.blocks;
    }
    REQUIRE(options.site_count == 0 || (unlisted.bytes == 0 && unlisted.blocks == 0));
  }

 private:
  struct Held {
    std::size_t bytes = 0;
    std::size_t blocks = 0;
  };

  [[nodiscard]] Address site_of(heapvet_stack_t stack) const {
    REQUIRE_THAT(stack.depth, ==, 1);
    const auto after = sites_.upper_bound(stack.frames[0]);
    REQUIRE(after != sites_.begin());
    return std::prev(after)->first;
  }

  std::map<Address, Held> sites_;
};

}  // namespace heapvet::stress
