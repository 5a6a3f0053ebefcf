#include <stdlib.h>

static void* volatile state;
static _Thread_local void* volatile thread_state;

void* plugin_allocate(void) {
  return malloc(300);  // ALLOCATED
}

void plugin_start(void) {
  state = malloc(50);  // STATE
}

void plugin_start_thread(void) {
  thread_state = malloc(60);
}
