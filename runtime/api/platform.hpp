// What the library needs from its surroundings. The build names the port's header, which defines
// heapvet::Platform.
#pragma once

#include <concepts>
#include <cstdint>
#include <span>
#include <string_view>

#include "runtime/api/options.hpp"
#include "runtime/api/platform_defaults.hpp"
#include HEAPVET_PLATFORM_HEADER

namespace heapvet {

template <class P>
concept LibraryPlatform = std::derived_from<P, PlatformDefaults> &&
    requires(typename P::LockState state, const typename P::Origin origin,
             std::span<Address> frames, std::span<char> name, std::string_view text) {
  /// Shuts out other tasks, cores and interrupts. It nests.
  { P::lock() } -> std::same_as<typename P::LockState>;
  P::unlock(state);
  /// Always inlined into an entry point, and describes that function's caller. The result must stay
  /// good if the entry point ends in a tail call.
  { P::origin() } -> std::same_as<typename P::Origin>;
  /// Writes every one of `frames`: return addresses from `origin` outward, then zeros.
  P::capture_stack(origin, frames);
  /// The handle of the running task; 0 before there are tasks.
  { P::current_task() } -> std::same_as<Address>;
  /// Null or its name, for use at once. Called with the lock held.
  { P::current_task_name() } -> std::same_as<const char*>;
  { P::cycles() } -> std::same_as<std::uint32_t>;
  /// Called without the lock, also from interrupts. It must not allocate for the first two
  /// channels.
  P::write(Channel::console, text);
  /// Prints the message, if it is not empty, and does not return.
  P::abort("");
};

static_assert(LibraryPlatform<Platform>);

using Origin = Platform::Origin;

/// `Platform::origin()` for the first statement of an entry point that only passes its arguments
/// on. A port may have a cheaper way to tell it there.
template <class P = Platform>
[[gnu::always_inline]] inline Origin origin_on_entry() {
  if constexpr (requires { P::origin_on_entry(); }) {
    return P::origin_on_entry();
  } else {
    return P::origin();
  }
}

/// Holds the one lock that guards all of the library's state.
class Locked {
 public:
  [[gnu::always_inline]] Locked() : state_(Platform::lock()) {}
  [[gnu::always_inline]] ~Locked() { Platform::unlock(state_); }
  Locked(const Locked&) = delete;
  Locked& operator=(const Locked&) = delete;
  Locked(Locked&&) = delete;
  Locked& operator=(Locked&&) = delete;

 private:
  Platform::LockState state_;
};

}  // namespace heapvet
