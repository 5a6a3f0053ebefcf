// Small enough to be loaded where the first plugin was. Its code then has the same addresses, but
// other lines and another frame size.

#include <stdlib.h>

void* plugin_allocate(void) {
  volatile size_t sizes[32] = {200};
  return malloc(sizes[0]);  // ALLOCATED
}
