// What the library sees of the driver: its tasks, call sites, hooks and output.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <type_traits>

#include "tests/stress/model/expect.hpp"

namespace heapvet::stress {

/// The calls of one hook or callback, and the arguments of the last.
struct Heard {
  std::size_t count = 0;
  Address pointer = 0;
  std::size_t size = 0;
  std::uint32_t caps = 0;
};

struct Surroundings {
  /// What pthread_self and pthread_getname_np answer, so that a task costs no thread.
  Address task_handle = 0;
  const char* task_name = "";

  Heard allocated;
  Heard freed;
  Heard failed;
  std::string output;

  /// The function that made the latest call, which is that call's whole stack.
  Address site = 0;
};

extern Surroundings surroundings;

/// Sends faults, failures and output here.
void listen_to_library();

std::size_t count_in_output(const std::string& text);

/// For the report of a disagreement.
void note_call(const char* name, const std::array<std::size_t, 6>& arguments, std::size_t count);

/// Each instance is a call site of its own.
template <auto Function, int Site, class... Arguments>
[[gnu::noinline]] auto call_from_site(Arguments... arguments) {
  // It runs after the call, which thus is no tail call, and keeps the instances from being merged.
  struct AfterCall {
    [[gnu::always_inline]] ~AfterCall() { asm volatile("" ::"i"(Site)); }
  } after_call;
  return Function(arguments...);
}

template <class Value>
std::size_t as_number(Value value) {
  if constexpr (std::is_pointer_v<Value>) {
    return address_of(value);
  } else {
    return static_cast<std::size_t>(value);
  }
}

template <class Result, class... Arguments>
Result call_through(const char* name, Result (*site)(Arguments...), Arguments... arguments) {
  note_call(name, {as_number(arguments)...}, sizeof...(arguments));
  surroundings.site = reinterpret_cast<Address>(site);
  // The compiler must call this very function, and no copy that it has made for these arguments.
  Result (*volatile opaque_site)(Arguments...) = site;
  return opaque_site(arguments...);
}

template <auto Function, class... Arguments>
auto call(const char* name, Arguments... arguments) {
  return call_through(name, call_from_site<Function, 0, Arguments...>, arguments...);
}

}  // namespace heapvet::stress

#define CALL(function, ...) ::heapvet::stress::call<function>(#function, __VA_ARGS__)
