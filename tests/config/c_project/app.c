#include <stdio.h>
#include <stdlib.h>

#include "heapvet.h"
#include "sdkconfig.h"

static void* volatile kept;

void app_main(void) {
  printf("%s with %zu-byte pointers\n", CONFIG_IDF_TARGET, sizeof kept);
  kept = malloc(4321); /* the site */
  heapvet_dump_sites();
}
