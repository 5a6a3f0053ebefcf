#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "scenario.h"

SCENARIO(by_one_byte) {
  char* line = calloc(16, 1);  // ALLOCATED
  line[strlen(line) - 1] = '\0';
  say_address(line - 1);
  free(line);  // DETECTED
}

SCENARIO(by_an_element) {
  int32_t* samples = opaque(calloc(8, sizeof *samples));  // ALLOCATED
  samples[-1] = 7;
  free(samples);  // DETECTED
}

SCENARIO(found_at_exit) {
  char* block = opaque(malloc(16));  // ALLOCATED
  keep(block);
  block[-1] = 0;
  say_address(block - 1);
}

SCENARIO(of_a_large_block) {
  char* block = opaque(malloc(2 * LARGE_BLOCK_BYTES));  // ALLOCATED
  block[-1] = 0;
  say_address(block - 1);
  free(block);  // DETECTED
}
