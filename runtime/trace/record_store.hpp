#pragma once

#include <cstddef>
#include <span>

#include "esp_heap_trace.h"
#include "runtime/base/bookmarks.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

using Record = heap_trace_record_t;

/// Trace records in the user's buffer: a list, oldest first, and a hash table of those not freed.
///
/// Each record also serves as one bucket, so the table grows with the buffer and a chain is at most
/// one record long on average. Only `wipe` takes longer than that. The caller locks.
class RecordStore {
 public:
  /// Forgets every record. `wipe` must follow before any is added.
  void attach(std::span<Record> buffer) {
    bookmarks_.end_all();
    buffer_ = buffer;
    oldest_ = newest_ = spare_ = cursor_ = nullptr;
    count_ = used_ = cursor_index_ = 0;
  }

  /// Empties the hash table. It needs no lock, as nothing reads the table while the list is empty.
  static void wipe(std::span<Record> buffer) {
    for (Record& record : buffer) {
      record.heapvet_bucket = nullptr;
    }
  }

  [[nodiscard]] std::span<Record> buffer() const { return buffer_; }
  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] bool is_full() const { return count_ == buffer_.size(); }

  /// It is not full. The caller fills in the rest.
  [[gnu::always_inline]] Record& add(Address address) {
    Record* record = spare_;
    if (record != nullptr) [[likely]] {
      spare_ = record->tailq_list.tqe_next;
    } else {
      record = &buffer_[used_++];
    }
    record->address = pointer_to(address);
    record->freed = false;
    record->heapvet_is_passed = false;
    record->tailq_list = {nullptr, newest_};
    (newest_ != nullptr ? newest_->tailq_list.tqe_next : oldest_) = record;
    newest_ = record;
    Record*& bucket = bucket_of(address);
    record->slist_hashmap.sle_next = bucket;
    bucket = record;
    ++count_;
    return *record;
  }

  /// Takes the newest live record of that address out of the hash table. It stays in the list.
  [[nodiscard, gnu::always_inline]] Record* unhash(Address address) {
    return unhash_first(
        address, [&](const Record* record) { return address_of(record->address) == address; });
  }

  /// `record` is out of the hash table.
  [[gnu::always_inline]] void remove(Record& record) {
    Record* next = record.tailq_list.tqe_next;
    Record* before = record.tailq_list.tqe_prev;
    (before != nullptr ? before->tailq_list.tqe_next : oldest_) = next;
    (next != nullptr ? next->tailq_list.tqe_prev : newest_) = before;
    if (record.heapvet_is_passed) [[unlikely]] {
      --cursor_index_;
      cursor_ = cursor_ == &record ? before : cursor_;
    }
    bookmarks_.follow_merge(address_of(&record), address_of(next));
    record.tailq_list.tqe_next = spare_;
    spare_ = &record;
    --count_;
  }

  [[gnu::always_inline]] void remove_oldest() {
    Record& oldest = *oldest_;
    if (!oldest.freed) {
      (void)unhash_first(address_of(oldest.address),
                         [&](const Record* record) { return record == &oldest; });
    }
    remove(oldest);
  }

  /// How many steps `seek` needs.
  [[nodiscard]] std::size_t distance_to(std::size_t index) const {
    return cursor_index_ > index ? cursor_index_ - index - 1 : index + 1 - cursor_index_;
  }

  /// Moves at most `most_steps` toward the record at `index`, which is below the count. Returns it
  /// once it is there.
  [[nodiscard]] const Record* seek(std::size_t index, std::size_t most_steps) {
    for (; cursor_index_ != index + 1; --most_steps) {
      if (most_steps == 0) {
        return nullptr;
      }
      if (cursor_index_ > index) {
        cursor_->heapvet_is_passed = false;
        cursor_ = cursor_->tailq_list.tqe_prev;
        --cursor_index_;
      } else {
        cursor_ = cursor_ != nullptr ? cursor_->tailq_list.tqe_next : oldest_;
        cursor_->heapvet_is_passed = true;
        ++cursor_index_;
      }
    }
    return cursor_;
  }

  /// One step of a pass from the oldest record, which starts with no ticket. The record at the
  /// ticket's place, or null at the end; the ticket moves on. A pass ends with `end_pass`.
  [[nodiscard]] const Record* next_in_pass(Bookmarks::Ticket& ticket) {
    const auto* record =
        static_cast<const Record*>(pointer_to(bookmarks_.take(ticket, address_of(oldest_))));
    ticket = bookmarks_.put(record != nullptr ? address_of(record->tailq_list.tqe_next) : 0);
    return record;
  }

  void end_pass(Bookmarks::Ticket ticket) { (void)bookmarks_.take(ticket, 0); }

 private:
  [[gnu::always_inline]] Record*& bucket_of(Address address) {
    return buffer_[spread(address, buffer_.size())].heapvet_bucket;
  }

  template <class Test>
  [[gnu::always_inline]] Record* unhash_first(Address address, Test&& is_wanted) {
    for (Record** link = &bucket_of(address); *link != nullptr;
         link = &(*link)->slist_hashmap.sle_next) {
      if (Record* record = *link; is_wanted(record)) {
        *link = record->slist_hashmap.sle_next;
        return record;
      }
    }
    return nullptr;
  }

  std::span<Record> buffer_;
  Record* oldest_ = nullptr;
  Record* newest_ = nullptr;
  /// Records that were used and removed. Those from `used_` on have never been used.
  Record* spare_ = nullptr;
  std::size_t used_ = 0;
  std::size_t count_ = 0;
  /// The first `cursor_index_` records are marked as passed, and `cursor_` is the last of them. So
  /// a removal knows at once whether it shifts the cursor's index.
  Record* cursor_ = nullptr;
  std::size_t cursor_index_ = 0;
  Bookmarks bookmarks_;
};

}  // namespace heapvet
