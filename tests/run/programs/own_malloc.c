// Brings its own allocator, which a preloaded library cannot displace.

#include <stddef.h>
#include <stdio.h>
#include <string.h>

enum { alignment = _Alignof(max_align_t) };

static _Alignas(alignment) char arena[4 << 20];
static size_t used;

void* malloc(size_t size) {
  if (size >= sizeof arena - used) {
    return NULL;
  }
  void* block = arena + used;
  used += (size / alignment + 1) * alignment;
  return block;
}

void free(void* block) {
  (void)block;
}

// Nothing is reused, so every block starts as zeroes.
void* calloc(size_t count, size_t size) {
  size_t total = 0;
  return __builtin_mul_overflow(count, size, &total) ? NULL : malloc(total);
}

// Copying too much is harmless: the old block lies below the new one, in the same arena.
void* realloc(void* block, size_t size) {
  void* moved = malloc(size);
  return moved != NULL && block != NULL ? memmove(moved, block, size) : moved;
}

int main(void) {
  puts("done");
  return 0;
}
