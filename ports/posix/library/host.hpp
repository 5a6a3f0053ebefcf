// What the parts of the host port ask of one another.
#pragma once

#include "protocol/observer.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::host {

/// Notes where the program and the system's libraries lie. Called once, before the rest.
void find_modules();
[[nodiscard]] bool is_in_program(Address code);
[[nodiscard]] bool is_in_loader(Address code);
[[nodiscard]] bool is_preloaded();

/// Under `heapvet run`, sets `the_observer`. Called once, before there are blocks or threads.
void find_observer();
inline constinit const observer::Observer* the_observer = nullptr;

/// Maps the chip's memory and makes heaps of it.
void boot_chip();

void prepare_threads();

/// Does nothing. Calling it links malloc in, even if only the C library calls that.
void link_malloc();

}  // namespace heapvet::host
