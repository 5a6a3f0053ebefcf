#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/base/word.hpp"

namespace heapvet {

/// Keeps the places of walks that have released the lock, while blocks merge around them.
///
/// The places are kept here and not on the walkers' stacks, so a task that is deleted in mid-walk
/// leaves nothing dangling. With more walks than places, one loses its place and starts over.
/// Constant time; the caller locks.
class Bookmarks {
 public:
  enum class Ticket : std::uint32_t { none = 0 };

  [[nodiscard, gnu::noinline]] Ticket put(Address header) {
    last_ticket_ = last_ticket_ + 1 == 0 ? 1 : last_ticket_ + 1;
    Mark* chosen = marks_.data();
    for (Mark& mark : marks_) {
      chosen = mark.ticket < chosen->ticket ? &mark : chosen;
    }
    in_use_ += chosen->ticket == Ticket::none ? 1U : 0U;
    *chosen = {static_cast<Ticket>(last_ticket_), header};
    return chosen->ticket;
  }

  /// The header of the block that the marked one is now part of, or `otherwise`.
  [[nodiscard, gnu::noinline]] Address take(Ticket ticket, Address otherwise) {
    for (Mark& mark : marks_) {
      if (mark.ticket == ticket && ticket != Ticket::none) {
        mark.ticket = Ticket::none;
        --in_use_;
        return mark.header;
      }
    }
    return otherwise;
  }

  /// Every walk is at the end.
  void end_all() {
    for (Mark& mark : marks_) {
      mark.header = 0;
    }
  }

  /// The block at `vanished` has become part of the one at `survivor`.
  [[gnu::always_inline]] void follow_merge(Address vanished, Address survivor) {
    if (in_use_ != 0) [[unlikely]] {
      move(vanished, survivor);
    }
  }

 private:
  struct Mark {
    Ticket ticket = Ticket::none;
    Address header = 0;
  };

  [[gnu::always_inline]] void move(Address vanished, Address survivor) {
#pragma GCC unroll 1
    for (Mark& mark : marks_) {
      mark.header = mark.header == vanished ? survivor : mark.header;
    }
  }

  std::uint32_t in_use_ = 0;
  std::uint32_t last_ticket_ = 0;
  std::array<Mark, 4> marks_{};
};

}  // namespace heapvet
