#include <array>
#include <cstdlib>
#include <new>

#include "scenario.h"

namespace {

constexpr std::align_val_t cache_line{64};

SCENARIO(malloc_then_delete) {
  int* block = opaque(static_cast<int*>(std::malloc(sizeof(int))));  // ALLOCATED
  delete block;                                                      // DETECTED
}

SCENARIO(malloc_then_array_delete) {
  int* block = opaque(static_cast<int*>(std::malloc(sizeof(int))));  // ALLOCATED
  delete[] block;                                                    // DETECTED
}

SCENARIO(new_then_free) {
  int* block = opaque(new int);  // ALLOCATED
  std::free(block);              // DETECTED
}

SCENARIO(new_then_realloc) {
  int* block = opaque(new int);   // ALLOCATED
  keep(std::realloc(block, 64));  // DETECTED
}

SCENARIO(new_then_array_delete) {
  int* block = opaque(new int);  // ALLOCATED
  delete[] block;                // DETECTED
}

SCENARIO(new_then_aligned_delete) {
  int* block = opaque(new int);        // ALLOCATED
  operator delete(block, cache_line);  // DETECTED
}

SCENARIO(array_new_then_free) {
  int* block = opaque(new int[4]);  // ALLOCATED
  std::free(block);                 // DETECTED
}

SCENARIO(array_new_then_delete) {
  int* block = opaque(new int[4]);  // ALLOCATED
  delete block;                     // DETECTED
}

SCENARIO(aligned_new_then_delete) {
  int* block = opaque(new (cache_line) int);  // ALLOCATED
  delete block;                               // DETECTED
}

struct Sensor {
  int id = 0;
};

struct Thermometer : Sensor {
  std::array<double, 8> readings{};
};

SCENARIO(delete_through_a_base_without_virtual_destructor) {
  Sensor* sensor = opaque(new Thermometer);  // ALLOCATED
  delete sensor;                             // DETECTED
}

struct Channel {
  ~Channel() { lose(this); }
};

// The array starts with its length, so delete is given a pointer into the block.
SCENARIO(array_of_objects_then_delete) {
  Channel* channels = opaque(new Channel[4]);  // ALLOCATED
  keep(channels);
  delete channels;  // DETECTED
}

}  // namespace
