// Finding the definitions that this library stands in front of, or behind.
#pragma once

#include <dlfcn.h>

#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// Where this library is mapped.
Range own_image();

/// The program's own definition of `name`, which wins over ours; null if it has none.
void* overriding_definition(const char* name);

/// The definition that ours hides. May allocate.
template <class Function>
Function* next_definition(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace heapvet::preload
