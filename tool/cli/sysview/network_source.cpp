#include "tool/cli/sysview/network_source.hpp"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>
#include <charconv>
#include <string_view>

#include "tool/cli/error.hpp"
#include "tool/cli/os/descriptor.hpp"
#include "tool/cli/sysview/live_source.hpp"

namespace heapvet::cli::sysview {
namespace {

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

class NetworkSource final : public LiveSource {
 public:
  NetworkSource(const std::string& url, Patience& patience)
      : LiveSource(url, patience), is_tcp_(url.starts_with("tcp:")) {
    const sockaddr_in endpoint = parse_endpoint(url);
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

 private:
  [[noreturn]] void fail(const char* failure) const {
    const int error_number = errno;
    throw Error{failure + name(), error_number};
  }

  [[nodiscard]] int descriptor() const override {
    return (data_.is_open() ? data_ : listener_).number();
  }

  std::optional<std::size_t> receive(std::span<char> buffer) override {
    if (!data_.is_open()) {
      data_ = Descriptor{accept4(listener_.number(), nullptr, nullptr, SOCK_CLOEXEC)};
      if (!data_.is_open() && errno != EINTR && errno != ECONNABORTED) {
        fail("cannot accept a connection at ");
      }
      return 0;
    }
    const ssize_t count = recv(data_.number(), buffer.data(), buffer.size(), 0);
    if (count > 0) {
      listener_.close();
      return static_cast<std::size_t>(count);
    }
    if (count < 0 && errno != EINTR && errno != ECONNRESET) {
      fail("cannot read from ");
    }
    if (is_tcp_ && (count == 0 || errno == ECONNRESET)) {
      if (!listener_.is_open()) {
        return std::nullopt;
      }
      data_.close();  // It only checked that the port is open.
    }
    return 0;
  }

  bool is_tcp_;
  /// Open until some connection has sent data.
  Descriptor listener_;
  Descriptor data_;
};

}  // namespace

std::unique_ptr<read::ByteSource> open_network_source(const std::string& url, Patience& patience) {
  return std::make_unique<NetworkSource>(url, patience);
}

}  // namespace heapvet::cli::sysview
