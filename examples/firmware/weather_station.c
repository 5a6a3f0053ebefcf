/* Firmware with two bugs: it loses the readings that it rejects, and a label overflows. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "esp_heap_trace.h"

struct Reading {
  int tenths_of_degree;
  char* label;
  char note[32];
};

static heap_trace_record_t records[32];
static struct Reading* volatile latest;
static const char* volatile configured_place = "greenhouse/north";

__attribute__((noinline)) static struct Reading* take_reading(int tenths_of_degree) {
  struct Reading* reading = calloc(1, sizeof *reading); /* leaks */
  if (reading == NULL) {
    abort();
  }
  reading->tenths_of_degree = tenths_of_degree;
  return reading;
}

__attribute__((noinline)) static void label(struct Reading* reading, const char* place) {
  reading->label = malloc(strlen(place)); /* overflows */
  if (reading->label != NULL) {
    sprintf(reading->label, "%.32s", place);
  }
}

__attribute__((noinline)) static void publish(struct Reading* reading) {
  printf("%s: %d\n", reading->label != NULL ? reading->label : "here", reading->tenths_of_degree);
  free(reading->label);
  free(reading);
}

int main(void) {
  static const int samples[] = {215, -999, 217, -999, -999, 220};
  ESP_ERROR_CHECK(heap_trace_init_standalone(records, sizeof records / sizeof *records));
  ESP_ERROR_CHECK(heap_trace_start(HEAP_TRACE_LEAKS));
  for (size_t i = 0; i != sizeof samples / sizeof *samples; ++i) {
    latest = take_reading(samples[i]);
    if (latest->tenths_of_degree > -500) {
      publish(latest);
    }
  }
  ESP_ERROR_CHECK(heap_trace_stop());
  heap_trace_dump();

  latest = take_reading(231);
  label(latest, configured_place);
  publish(latest);
  exit(EXIT_SUCCESS);
}
