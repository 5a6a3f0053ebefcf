#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "tool/cli/sysview/backlog.hpp"
#include "tool/cli/sysview/patience.hpp"
#include "tool/read/byte_source.hpp"

namespace heapvet::cli::sysview {

/// A pipe or a socket. One sender may feed several, so none may be left to fill up while the reader
/// waits for another: what comes meanwhile is set aside.
class LiveSource : public read::ByteSource, private Patience::Inlet {
 public:
  LiveSource(std::string name, Patience& patience) : name_(std::move(name)), patience_(patience) {
    patience_.add(*this);
  }
  LiveSource(const LiveSource&) = delete;
  LiveSource& operator=(const LiveSource&) = delete;
  LiveSource(LiveSource&&) = delete;
  LiveSource& operator=(LiveSource&&) = delete;
  ~LiveSource() override { patience_.remove(*this); }

  std::size_t read(std::span<char> buffer) final {
    if (!backlog_.is_empty()) {
      return backlog_.take(buffer);
    }
    while (unread_.empty() && !has_ended_ && patience_.wait_until_readable(*this)) {
      take_in();
    }
    const std::size_t count = unread_.copy(buffer.data(), buffer.size());
    unread_.remove_prefix(count);
    return count;
  }

  std::unique_ptr<ByteSource> reopen_at(std::uint64_t /*offset*/) final { return nullptr; }
  [[nodiscard]] std::string name() const final { return name_; }

 protected:
  /// Called when the descriptor is readable. Returns how many bytes it gave, which may be none;
  /// absent at the end.
  virtual std::optional<std::size_t> receive(std::span<char> buffer) = 0;

 private:
  static constexpr std::size_t max_datagram_bytes = 64 * 1024;

  void take_in() {
    const std::optional<std::size_t> count = receive(received_);
    unread_ = {received_.data(), count.value_or(0)};
    if (!count) {
      has_ended_ = true;
      patience_.remove(*this);
    }
  }

  void set_aside() final {
    backlog_.append(unread_);
    take_in();
  }

  std::string name_;
  Patience& patience_;
  /// Older than `unread_`.
  Backlog backlog_;
  std::string received_ = std::string(max_datagram_bytes, '\0');
  std::string_view unread_;
  bool has_ended_ = false;
};

}  // namespace heapvet::cli::sysview
