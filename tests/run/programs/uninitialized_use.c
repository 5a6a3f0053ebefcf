#include <stdlib.h>

#include "scenario.h"

struct Timer {
  int period;
  int* expiries;
  void (*callback)(void);
  char* name;
};

SCENARIO(pointer_never_set) {
  struct Timer* timer = opaque(malloc(sizeof *timer));  // ALLOCATED
  keep(timer);
  *timer->expiries = 1;  // ACCESSED
  keep(timer);
}

SCENARIO(callback_never_set) {
  struct Timer* timer = opaque(malloc(sizeof *timer));
  keep(timer);
  timer->callback();  // ACCESSED
}

SCENARIO(pointer_in_the_part_that_realloc_added) {
  int** table = calloc(2, sizeof *table);
  table = opaque(realloc(table, 4 * sizeof *table));  // ALLOCATED
  keep(table);
  *table[3] = 1;  // ACCESSED
  keep(table);
}

SCENARIO(free_of_a_pointer_never_set) {
  struct Timer* timer = opaque(malloc(sizeof *timer));
  free(timer->name);  // DETECTED
  free(timer);
}
