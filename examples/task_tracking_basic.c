/* Prints what each task holds. On a host, a task is a named thread. */
#define _GNU_SOURCE
#include <pthread.h>

#include "esp_heap_caps.h"
#include "esp_heap_task_info.h"

static void* sample(void* unused) {
  (void)unused;
  pthread_setname_np(pthread_self(), "sampler");
  void* scratch = heap_caps_malloc(4000, MALLOC_CAP_DMA);
  void* result = heap_caps_malloc(120, MALLOC_CAP_DEFAULT);
  heap_caps_free(scratch);
  return result;
}

void app_main(void) {
  void* settings = heap_caps_malloc(600, MALLOC_CAP_DEFAULT);
  pthread_t sampler;
  void* result = NULL;
  if (pthread_create(&sampler, NULL, sample, NULL) == 0) {
    pthread_join(sampler, &result);
  }

  /* The sampler has ended, and its result still counts for it. */
  heap_caps_print_all_task_stat_overview(stdout);
  heap_caps_print_all_task_stat(stdout);

  heap_caps_free(result);
  heap_caps_free(settings);
}
