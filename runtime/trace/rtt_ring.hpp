#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace heapvet {

/// A byte queue that a debug probe can drain while the CPU runs: a SEGGER RTT control block with
/// one channel to the host. It starts as zeros. There is one writer and one reader at a time.
class RttRing {
 public:
  /// Bytes that the reader sees all at once at `commit`, or never.
  class Draft {
   public:
    /// `spare_bytes` of the ring must stay free.
    Draft(RttRing& ring, std::size_t spare_bytes)
        : ring_(ring),
          offset_(ring.write_offset_.load(std::memory_order_relaxed)),
          room_(ring.free_bytes() > spare_bytes ? ring.free_bytes() - spare_bytes : 0) {}

    void put(std::uint8_t byte) {
      if (++size_ <= room_) {
        ring_.buffer_[offset_] = byte;
        offset_ = offset_ + 1 == ring_.size_ ? 0 : offset_ + 1;
      }
    }

    /// False if they did not fit.
    [[nodiscard]] bool commit() {
      if (size_ > room_) {
        return false;
      }
      ring_.write_offset_.store(offset_, std::memory_order_release);
      ring_.bytes_written_ += static_cast<std::uint32_t>(size_);
      return true;
    }

   private:
    RttRing& ring_;
    std::uint32_t offset_;
    std::size_t room_;
    std::size_t size_ = 0;
  };

  void attach(std::span<std::uint8_t> buffer) {
    static_assert(
        offsetof(RttRing, name_) == 24 && offsetof(RttRing, flags_) == 24 + 2 * sizeof(void*) + 12,
        "Probes know this layout");
    channels_up_ = 1;
    name_ = "heapvet";
    buffer_ = buffer.data();
    size_ = static_cast<std::uint32_t>(buffer.size());
  }

  /// Probes search RAM for the id. It is kept backwards so that they find no other copy, and its
  /// first letter is written last, when the rest is ready.
  void show_to_probes() {
    constexpr std::string_view backwards = "TTR REGGES";
    std::atomic_thread_fence(std::memory_order_release);
    volatile char* letter = id_.data() + backwards.size();
    for (const char next : backwards) {
      *--letter = next;
    }
  }
  void hide_from_probes() { id_[0] = '\0'; }

  /// Tells a probe's user; nothing depends on it.
  void set_blocking(bool is_blocking) { flags_ = is_blocking ? 2 : 0; }

  [[nodiscard]] std::size_t used_bytes() const {
    const std::uint32_t write = write_offset_.load(std::memory_order_relaxed);
    const std::uint32_t read = read_offset_.load(std::memory_order_acquire);
    return write >= read ? write - read : size_ - (read - write);
  }
  /// One byte stays unused, so that a full ring does not look empty.
  [[nodiscard]] std::size_t free_bytes() const { return size_ - 1 - used_bytes(); }

  /// The present end of the stream, for `unread_before`.
  [[nodiscard]] std::uint32_t mark() const { return bytes_written_; }
  [[nodiscard]] std::size_t unread_before(std::uint32_t mark) const {
    const std::size_t used = used_bytes();
    const std::uint32_t later = bytes_written_ - mark;
    return used > later ? used - later : 0;
  }

  /// The oldest unread bytes, as far as they lie in one piece.
  [[nodiscard]] std::span<const std::uint8_t> front() const {
    const std::uint32_t write = write_offset_.load(std::memory_order_relaxed);
    const std::uint32_t read = read_offset_.load(std::memory_order_acquire);
    return {buffer_ + read, (write >= read ? write : size_) - read};
  }
  void consume(std::size_t bytes) {
    const std::size_t read = read_offset_.load(std::memory_order_relaxed) + bytes;
    read_offset_.store(static_cast<std::uint32_t>(read >= size_ ? read - size_ : read),
                       std::memory_order_release);
  }

 private:
  std::array<char, 16> id_{};
  std::uint32_t channels_up_ = 0;
  [[maybe_unused]] std::uint32_t channels_down_ = 0;
  const char* name_ = nullptr;
  std::uint8_t* buffer_ = nullptr;
  std::uint32_t size_ = 0;
  std::atomic<std::uint32_t> write_offset_ = 0;
  std::atomic<std::uint32_t> read_offset_ = 0;
  std::uint32_t flags_ = 0;
  // RTT's part ends here.
  std::uint32_t bytes_written_ = 0;
};

}  // namespace heapvet
