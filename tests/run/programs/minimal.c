// Linked in ways that heapvet cannot watch.

#include <stdio.h>

int main(void) {
  puts("done");
  return 0;
}
