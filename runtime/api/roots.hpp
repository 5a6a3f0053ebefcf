// What a port with `knows_roots` defines, for the search for lost blocks.
#pragma once

#include "runtime/base/word.hpp"

namespace heapvet::roots {

using Visit = void (*)(Range memory);

/// Passes on static data and the stacks, the caller's from `stack_pointer` up. Returns null, or why
/// some could not be read. Called without the lock.
[[nodiscard]] const char* visit_all(Address stack_pointer, Visit visit);

/// The unused part of a stack, if `at` lies in one that is inside a root or a block. Otherwise
/// empty. Called without the lock.
[[nodiscard]] Range dead_stack_around(Address at, Address stack_pointer);

}  // namespace heapvet::roots
