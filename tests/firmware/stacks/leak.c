/* Leaks through the real malloc, below a function that never returns. */
#include <stdlib.h>

#include "esp_heap_trace.h"

static heap_trace_record_t records[4];
static void* volatile block;
static volatile int calls;

__attribute__((noinline)) static void make_message(void) {
  block = malloc(24); /* frame: make_message */
  calls = 1;
}

__attribute__((noinline, noreturn)) static void serve(void) {
  for (;;) {
    make_message(); /* frame: serve */
    if (calls != 0) {
      heap_trace_stop();
      heap_trace_dump();
      exit(EXIT_SUCCESS);
    }
  }
}

int main(void) {
  heap_trace_init_standalone(records, sizeof records / sizeof records[0]);
  heap_trace_start(HEAP_TRACE_LEAKS);
  serve(); /* frame: main */
}
