/* Finds a leak with a standalone trace. Pipe it into `heapvet report - --elf leak_tracing`. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "esp_heap_trace.h"

enum { record_count = 100 };
static heap_trace_record_t records[record_count];

/* Returns whether the reading was plausible. The early return forgets the buffer. */
static bool publish_reading(int celsius) {
  char* payload = malloc(48);
  if (payload == NULL || celsius > 85) {
    return false;
  }
  snprintf(payload, 48, "{\"celsius\": %d}", celsius);
  puts(payload);
  free(payload);
  return true;
}

void app_main(void) {
  ESP_ERROR_CHECK(heap_trace_init_standalone(records, record_count));
  ESP_ERROR_CHECK(heap_trace_start(HEAP_TRACE_LEAKS));
  /* A site that holds more in each dump is what tells a leak from a cache. */
  for (int round = 0; round < 3; ++round) {
    publish_reading(21 + round);
    publish_reading(127);
    heap_trace_dump();
  }
  ESP_ERROR_CHECK(heap_trace_stop());
}
