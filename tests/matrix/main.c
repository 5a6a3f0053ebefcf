/* Runs one of bugs.c's functions. The last three arguments are its name, `broken` or `fixed`, and
 * the allocation that a chip is to fail, or 0. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bugs.h"

#if !defined(__linux__)
#include "heapvet.h"
#endif

/* A dead copy of a pointer would hide a leak from any tool. */
__attribute__((noinline)) static void wipe_stack(void) {
  volatile char area[4096];
  for (size_t i = 0; i != sizeof area; ++i) {
    area[i] = 0;
  }
}

static void run(const struct Bug* bug, size_t failing) {
#if defined(__linux__)
  (void)failing;
  bug->run();
  wipe_stack();
#else
  static char scratch[HEAPVET_SCAN_BYTES(32)];
  heapvet_fail_allocation(failing);
  bug->run();
  wipe_stack();
  heapvet_find_leaks(scratch, sizeof scratch, NULL);
#endif
}

int main(int argc, char** argv) {
  for (size_t i = 0; argc > 3 && i != bug_count; ++i) {
    if (strcmp(argv[argc - 3], bugs[i].name) == 0) {
      fixed = strcmp(argv[argc - 2], "fixed") == 0;
      run(&bugs[i], strtoul(argv[argc - 1], NULL, 10));
      exit(0);
    }
  }
  puts("there is no such bug");
  exit(3);
}
