// Replaces the two basic operators. The standard routes the array, sized and nothrow forms to them.

#include <cstdlib>
#include <new>
#include <string>

#include "scenario.h"

namespace {
int live_objects;
}

SEPARATE void* operator new(std::size_t size) {
  void* block = std::malloc(size);
  if (block == nullptr) {
    throw std::bad_alloc{};
  }
  ++live_objects;
  return block;
}

SEPARATE void operator delete(void* block) noexcept {
  live_objects -= block != nullptr ? 1 : 0;
  std::free(block);
}

namespace {

int count_live_objects() {
  return *opaque(&live_objects);
}

SCENARIO(every_form_reaches_the_replacement) {
  const int before = count_live_objects();
  int* object = opaque(new int);
  int* array = opaque(new int[4]);
  int* nothrow = opaque(new (std::nothrow) int);
  auto* text = opaque(new std::string(100, 'a'));
  CHECK(count_live_objects() == before + 5);
  delete object;
  delete[] array;
  delete nothrow;
  delete text;
  CHECK(count_live_objects() == before);
}

SCENARIO(leak) {
  lose(new char[44]);  // ALLOCATED
}

}  // namespace
