/* A copy runs past a watched block. reports_test.py reads what heapvet makes of it. */
#include <stdlib.h>
#include <string.h>

#include "esp_cpu.h"

static const char* volatile topic = "sensors/light";

__attribute__((noinline)) static void copy_topic(char* copy) {
  strcpy(copy, topic); /* accessed */
  copy[0] = 'S';
}

int main(void) {
  __asm__ volatile("csrw mtvec, %0" : : "r"(heapvet_watchpoint_trap));
  char* copy = malloc(strlen(topic)); /* allocated */
  ESP_ERROR_CHECK(heapvet_watch_tail(0, copy));
  copy_topic(copy);
  exit(EXIT_SUCCESS);
}
