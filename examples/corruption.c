/* Closes in on an overflow with integrity checks. Pipe both of its streams into
 * `heapvet report - --elf corruption`. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "esp_heap_caps.h"

/* There is no room for the terminator. */
static char* copy_name(const char* name) {
  const size_t length = strlen(name);
  char* copy = heap_caps_malloc(length, MALLOC_CAP_8BIT);
  if (copy != NULL) {
    memcpy(copy, name, length + 1);
  }
  return copy;
}

static void check(const char* moment) {
  printf("%s: %s\n", moment, heap_caps_check_integrity_all(false) ? "intact" : "damaged");
}

void app_main(void) {
  check("before the copy");
  char* name = copy_name("greenhouse-07");
  check("after the copy");
  /* This prints the fault with the block's owner, and aborts. */
  heap_caps_free(name);
}
