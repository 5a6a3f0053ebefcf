#include "tool/cli/sysview/network_source.hpp"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>
#include <charconv>
#include <string_view>

#include "tool/cli/error.hpp"
#include "tool/cli/os/descriptor.hpp"
#include "tool/cli/sysview/patience.hpp"

namespace heapvet::cli::sysview {
namespace {

constexpr std::size_t max_datagram_bytes = 64 * 1024;

sockaddr_in parse_endpoint(const std::string& url) {
  std::string_view rest = std::string_view{url}.substr(url.find("://") + 3);
  rest = rest.substr(0, rest.find('/'));
  const std::size_t colon = rest.rfind(':');
  const std::string host{rest.substr(0, colon)};
  const std::string_view digits = colon == std::string_view::npos ? "" : rest.substr(colon + 1);

  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), port);
  if (error != std::errc{} || end != digits.data() + digits.size() || port == 0) {
    throw Error{url + " needs a port from 1 to 65535, as in tcp://localhost:53535"};
  }
  sockaddr_in endpoint{};
  endpoint.sin_family = AF_INET;
  endpoint.sin_port = htons(port);
  const char* numbers = host == "localhost" ? "127.0.0.1" : host.c_str();
  if (inet_pton(AF_INET, numbers, &endpoint.sin_addr) != 1 ||
      ntohl(endpoint.sin_addr.s_addr) >> 24U != IN_LOOPBACKNET) {
    throw Error{url +
                " is not at localhost or 127.x.x.x; to reach another machine, forward the "
                "port with ssh"};
  }
  return endpoint;
}

class NetworkSource final : public read::ByteSource {
 public:
  NetworkSource(std::string url, const Patience& patience)
      : url_(std::move(url)), patience_(patience), is_tcp_(url_.starts_with("tcp:")) {
    const sockaddr_in endpoint = parse_endpoint(url_);
    const auto* address = reinterpret_cast<const sockaddr*>(&endpoint);
    Descriptor own{socket(AF_INET, (is_tcp_ ? SOCK_STREAM : SOCK_DGRAM) | SOCK_CLOEXEC, 0)};
    // TCP may take over a port that was just closed. UDP drops what its buffer cannot hold.
    const int setting = is_tcp_ ? 1 : 8 * 1024 * 1024;
    setsockopt(own.number(), SOL_SOCKET, is_tcp_ ? SO_REUSEADDR : SO_RCVBUF, &setting,
               sizeof setting);

    if (own.is_open() && bind(own.number(), address, sizeof endpoint) == 0) {
      if (is_tcp_ && listen(own.number(), 4) != 0) {
        fail("cannot listen at ");
      }
      (is_tcp_ ? listener_ : data_) = std::move(own);
    } else if (!is_tcp_ || errno != EADDRINUSE) {
      fail("cannot listen at ");
    } else if (connect(own.number(), address, sizeof endpoint) == 0) {
      data_ = std::move(own);
    } else {
      fail("the port is in use, and cannot connect to ");
    }
  }

  std::size_t read(std::span<char> buffer) override {
    if (unread_.empty()) {
      receive();
    }
    const std::size_t count = unread_.copy(buffer.data(), buffer.size());
    unread_.remove_prefix(count);
    return count;
  }

  std::unique_ptr<ByteSource> reopen_at(std::uint64_t /*offset*/) override { return nullptr; }
  [[nodiscard]] std::string name() const override { return url_; }

 private:
  [[noreturn]] void fail(const char* failure) const {
    const int error_number = errno;
    throw Error{failure + url_, error_number};
  }

  /// Leaves `unread_` empty at the end of the trace.
  void receive() {
    while (patience_.wait_until_readable((data_.is_open() ? data_ : listener_).number())) {
      if (!data_.is_open()) {
        data_ = Descriptor{accept4(listener_.number(), nullptr, nullptr, SOCK_CLOEXEC)};
        if (!data_.is_open() && errno != EINTR && errno != ECONNABORTED) {
          fail("cannot accept a connection at ");
        }
        continue;
      }
      const ssize_t count = recv(data_.number(), received_.data(), received_.size(), 0);
      if (count > 0) {
        unread_ = {received_.data(), static_cast<std::size_t>(count)};
        listener_.close();
        return;
      }
      if (count < 0 && errno != EINTR && errno != ECONNRESET) {
        fail("cannot read from ");
      }
      if (is_tcp_ && (count == 0 || errno == ECONNRESET)) {
        if (!listener_.is_open()) {
          return;
        }
        data_.close();  // It only checked that the port is open.
      }
    }
  }

  std::string url_;
  const Patience& patience_;
  bool is_tcp_;
  /// Open until some connection has sent data.
  Descriptor listener_;
  Descriptor data_;
  std::string received_ = std::string(max_datagram_bytes, '\0');
  std::string_view unread_;
};

}  // namespace

std::unique_ptr<read::ByteSource> open_network_source(const std::string& url,
                                                      const Patience& patience) {
  return std::make_unique<NetworkSource>(url, patience);
}

}  // namespace heapvet::cli::sysview
