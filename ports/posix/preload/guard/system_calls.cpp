// When the kernel meets a guard it raises no signal: the call fails, or quietly transfers less. So
// these functions touch the byte that the kernel could not, which stops the program in the call.
#include "ports/posix/preload/guard/system_calls.hpp"

#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdio>
#include <span>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/system/symbols.hpp"

namespace heapvet::preload::guard {
namespace {

template <class Function>
struct Next {
  const char* name;
  Function* function = nullptr;

  Function* get() {
    if (function == nullptr) [[unlikely]] {
      function = next_definition<Function>(name);
    }
    return function;
  }
};

using Size = std::size_t;
using ChangeMask = int(int, const sigset_t*, sigset_t*);

constinit Next<ssize_t(int, void*, Size)> next_read{"read"};
constinit Next<ssize_t(int, void*, Size, off_t)> next_pread{"pread"};
constinit Next<ssize_t(int, const iovec*, int)> next_readv{"readv"};
constinit Next<ssize_t(int, void*, Size, int)> next_recv{"recv"};
constinit Next<ssize_t(int, void*, Size, int, sockaddr*, socklen_t*)> next_recvfrom{"recvfrom"};
constinit Next<Size(void*, Size, Size, FILE*)> next_fread{"fread"};
constinit Next<ssize_t(int, const void*, Size)> next_write{"write"};
constinit Next<ssize_t(int, const void*, Size, off_t)> next_pwrite{"pwrite"};
constinit Next<ssize_t(int, const iovec*, int)> next_writev{"writev"};
constinit Next<ssize_t(int, const void*, Size, int)> next_send{"send"};
constinit Next<ssize_t(int, const void*, Size, int, const sockaddr*, socklen_t)> next_sendto{
    "sendto"};
constinit Next<Size(const void*, Size, Size, FILE*)> next_fwrite{"fwrite"};
constinit Next<ChangeMask> next_sigprocmask{"sigprocmask"};
constinit Next<ChangeMask> next_pthread_sigmask{"pthread_sigmask"};

/// The first byte of the buffer that a guard protects; null if there is none.
volatile char* first_guarded(const void* buffer, Size bytes) {
  const Address start = address_of(buffer);
  const Busy busy;
  const Locked locked;
  const Slot* slot = bytes == 0 ? nullptr : slot_at(start);
  if (slot == nullptr) {
    return nullptr;
  }
  if (!slot->is_live || !slot->pages().contains(start)) {
    return static_cast<char*>(pointer_to(start));
  }
  return bytes > slot->pages().end - start ? static_cast<char*>(pointer_to(slot->pages().end))
                                           : nullptr;
}

void check_output(const void* buffer, Size bytes) {
  if (const volatile char* guarded = is_on ? first_guarded(buffer, bytes) : nullptr) {
    [[maybe_unused]] const char byte = *guarded;
  }
}

/// A length that is too large is a fault only once the data has come as far as the guard.
void check_input(const void* buffer, Size bytes, ssize_t result) {
  volatile char* guarded = first_guarded(buffer, bytes);
  if (guarded != nullptr &&
      (result < 0 ? errno == EFAULT
                  : result != 0 && static_cast<const char*>(buffer) + result >= guarded)) {
    *guarded = 0;
  }
}

template <class Function, class... Rest>
ssize_t receive(Next<Function>& next, int descriptor, void* buffer, Size bytes, Rest... rest) {
  if (!is_on) {
    return next.get()(descriptor, buffer, bytes, rest...);
  }
  const ssize_t result = next.get()(descriptor, buffer, bytes, rest...);
  check_input(buffer, bytes, result);
  return result;
}

template <class Function, class... Rest>
ssize_t transmit(Next<Function>& next, int descriptor, const void* buffer, Size bytes,
                 Rest... rest) {
  check_output(buffer, bytes);
  return next.get()(descriptor, buffer, bytes, rest...);
}

std::span<const iovec> parts_of(const iovec* parts, int count) {
  return {parts,
          parts == nullptr || count < 0 || count > UIO_MAXIOV ? 0 : static_cast<Size>(count)};
}

int change_mask(Next<ChangeMask>& next, int how, const sigset_t* signals, sigset_t* before) {
  const int result = next.get()(how, signals, before);
  unblock_guard_signal();
  return result;
}

}  // namespace

void set_up_system_calls() {
  [](auto&... next) { (next.get(), ...); }(next_read, next_pread, next_readv, next_recv,
                                           next_recvfrom, next_fread, next_write, next_pwrite,
                                           next_writev, next_send, next_sendto, next_fwrite,
                                           next_sigprocmask, next_pthread_sigmask);
  unblock_guard_signal();
}

void unblock_guard_signal() {
  if (is_on) {
    change_signal_mask(SIG_UNBLOCK, signal_bit(SIGSEGV));
  }
}

// The names are the C library's, and its parameter names are reserved.
// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

HEAPVET_EXPORT ssize_t read(int descriptor, void* buffer, Size bytes) {
  return receive(next_read, descriptor, buffer, bytes);
}

HEAPVET_EXPORT ssize_t pread(int descriptor, void* buffer, Size bytes, off_t offset) {
  return receive(next_pread, descriptor, buffer, bytes, offset);
}

HEAPVET_EXPORT ssize_t pread64(int descriptor, void* buffer, Size bytes, off_t offset) {
  return receive(next_pread, descriptor, buffer, bytes, offset);
}

HEAPVET_EXPORT ssize_t recv(int descriptor, void* buffer, Size bytes, int flags) {
  return receive(next_recv, descriptor, buffer, bytes, flags);
}

HEAPVET_EXPORT ssize_t recvfrom(int descriptor, void* buffer, Size bytes, int flags, sockaddr* from,
                                socklen_t* from_bytes) {
  return receive(next_recvfrom, descriptor, buffer, bytes, flags, from, from_bytes);
}

HEAPVET_EXPORT ssize_t readv(int descriptor, const iovec* parts, int count) {
  const ssize_t result = next_readv.get()(descriptor, parts, count);
  ssize_t left = result;
  for (const iovec& part : parts_of(parts, is_on ? count : 0)) {
    check_input(part.iov_base, part.iov_len, left);
    left -= std::clamp<ssize_t>(left, 0, static_cast<ssize_t>(part.iov_len & SSIZE_MAX));
  }
  return result;
}

/// Large transfers bypass the stream's buffer.
HEAPVET_EXPORT Size fread(void* buffer, Size size, Size count, FILE* stream) {
  if (!is_on) {
    return next_fread.get()(buffer, size, count, stream);
  }
  const Size result = next_fread.get()(buffer, size, count, stream);
  if (result != count && ferror(stream) != 0) {
    check_input(buffer, size * count, -1);
  }
  return result;
}

HEAPVET_EXPORT ssize_t write(int descriptor, const void* buffer, Size bytes) {
  return transmit(next_write, descriptor, buffer, bytes);
}

HEAPVET_EXPORT ssize_t pwrite(int descriptor, const void* buffer, Size bytes, off_t offset) {
  return transmit(next_pwrite, descriptor, buffer, bytes, offset);
}

HEAPVET_EXPORT ssize_t pwrite64(int descriptor, const void* buffer, Size bytes, off_t offset) {
  return transmit(next_pwrite, descriptor, buffer, bytes, offset);
}

HEAPVET_EXPORT ssize_t send(int descriptor, const void* buffer, Size bytes, int flags) {
  return transmit(next_send, descriptor, buffer, bytes, flags);
}

HEAPVET_EXPORT ssize_t sendto(int descriptor, const void* buffer, Size bytes, int flags,
                              const sockaddr* to, socklen_t to_bytes) {
  return transmit(next_sendto, descriptor, buffer, bytes, flags, to, to_bytes);
}

HEAPVET_EXPORT ssize_t writev(int descriptor, const iovec* parts, int count) {
  for (const iovec& part : parts_of(parts, is_on ? count : 0)) {
    check_output(part.iov_base, part.iov_len);
  }
  return next_writev.get()(descriptor, parts, count);
}

HEAPVET_EXPORT Size fwrite(const void* buffer, Size size, Size count, FILE* stream) {
  check_output(buffer, size * count);
  return next_fwrite.get()(buffer, size, count, stream);
}

HEAPVET_EXPORT int sigprocmask(int how, const sigset_t* signals, sigset_t* before) noexcept {
  return change_mask(next_sigprocmask, how, signals, before);
}

HEAPVET_EXPORT int pthread_sigmask(int how, const sigset_t* signals, sigset_t* before) noexcept {
  return change_mask(next_pthread_sigmask, how, signals, before);
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

}  // namespace heapvet::preload::guard
