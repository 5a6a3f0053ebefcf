/* Programs that trace to the host, chosen by the first argument. */
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "esp_heap_caps.h"
#include "esp_heap_caps_init.h"
#include "esp_heap_trace.h"
#include "heapvet_trace.h"
#include "tests/tohost/workload.h"

#define EXPECT(condition) expect(condition, __LINE__)

enum { rounds = 2000, thread_count = 6 };

static void* volatile kept;

static void expect(bool is_true, int line) {
  if (!is_true) {
    fprintf(stderr, "failed at line %d\n", line);
    _exit(3);
  }
}

static void start(void) {
  ESP_ERROR_CHECK(heap_trace_init_tohost());
  ESP_ERROR_CHECK(heap_trace_start(HEAP_TRACE_LEAKS));
}

static void guide(void) {
  start();
  run_workload(rounds);
  ESP_ERROR_CHECK(heap_trace_stop());
}

static void named_file(void) {
  ESP_ERROR_CHECK(heapvet_trace_to_file("named.svdat"));
  guide();
}

static void ring(void) {
  ESP_ERROR_CHECK(heapvet_trace_to_ring());
  guide();
}

static void no_stop(void) {
  start();
  run_workload(rounds);
}

static void aborts(void) {
  no_stop();
  abort();
}

/* A UART on standard output that is busy two times in three, and takes a few bytes at a time. */
static struct {
  bool is_stalled;
  bool uses_heap;
  unsigned calls;
  unsigned flushes;
} uart;

static ptrdiff_t write_uart(const void* data, size_t size, void* context) {
  EXPECT(context == &uart);
  if (uart.uses_heap) {
    free(malloc(1));
  }
  if (uart.is_stalled || ++uart.calls % 3 != 0) {
    return 0;
  }
  return write(STDOUT_FILENO, data, size < 29 ? size : 29);
}

static void flush_uart(void* context) {
  EXPECT(context == &uart);
  ++uart.flushes;
}

static void use_uart(heapvet_trace_when_full_t when_full) {
  ESP_ERROR_CHECK(heapvet_trace_to_writer(write_uart, flush_uart, &uart));
  ESP_ERROR_CHECK(heapvet_trace_when_full(when_full));
}

static void uart_waits(void) {
  use_uart(HEAPVET_TRACE_WAIT);
  guide();
  EXPECT(uart.flushes == 1 && heapvet_trace_dropped() == 0);
}

static void uart_uses_heap(void) {
  uart.uses_heap = true;
  use_uart(HEAPVET_TRACE_WAIT);
  start();
  run_workload(5);
  ESP_ERROR_CHECK(heap_trace_stop());
}

static void uart_drops(void) {
  use_uart(HEAPVET_TRACE_DROP);
  start();
  for (int burst = 0; burst != 4; ++burst) {
    uart.is_stalled = burst % 2 != 0;
    run_workload(rounds);
  }
  ESP_ERROR_CHECK(heap_trace_stop());
  EXPECT(heapvet_trace_flush() == ESP_ERR_TIMEOUT);
  uart.is_stalled = false;
  ESP_ERROR_CHECK(heapvet_trace_when_full(HEAPVET_TRACE_WAIT));
  ESP_ERROR_CHECK(heapvet_trace_flush());
  fprintf(stderr, "%zu", heapvet_trace_dropped());
}

static pthread_barrier_t barrier;

static void* work(void* name) {
  pthread_setname_np(pthread_self(), name);
  pthread_barrier_wait(&barrier);
  run_workload(rounds / 4);
  pthread_barrier_wait(&barrier);
  pthread_barrier_wait(&barrier);
  return NULL;
}

static void threads(void) {
  static char names[thread_count][8];
  pthread_t workers[thread_count];
  pthread_barrier_init(&barrier, NULL, thread_count + 1);
  for (int i = 0; i != thread_count; ++i) {
    snprintf(names[i], sizeof names[i], "w%d", i);
    EXPECT(pthread_create(&workers[i], NULL, work, names[i]) == 0);
  }
  start();
  pthread_barrier_wait(&barrier);
  pthread_barrier_wait(&barrier);
  ESP_ERROR_CHECK(heap_trace_stop());
  pthread_barrier_wait(&barrier);
  for (int i = 0; i != thread_count; ++i) {
    pthread_join(workers[i], NULL);
  }
}

static void uart_threads(void) {
  use_uart(HEAPVET_TRACE_WAIT);
  threads();
}

static void forks(void) {
  start();
  const pid_t child = fork();
  run_workload(rounds);
  if (child == 0) {
    guide();
    exit(0);
  }
  int status = -1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
  ESP_ERROR_CHECK(heap_trace_stop());
}

static void states(void) {
  heap_trace_record_t record;
  heap_trace_summary_t summary;
  EXPECT(heap_trace_stop() == ESP_OK);
  EXPECT(heap_trace_init_standalone(&record, 1) == ESP_ERR_NOT_SUPPORTED);
  EXPECT(heapvet_trace_to_writer(NULL, NULL, NULL) == ESP_ERR_INVALID_ARG);
  EXPECT(heapvet_trace_when_full((heapvet_trace_when_full_t)7) == ESP_ERR_INVALID_ARG);
  start();
  EXPECT(heap_trace_init_tohost() == ESP_ERR_INVALID_STATE);
  EXPECT(heapvet_trace_to_ring() == ESP_ERR_INVALID_STATE);
  EXPECT(heapvet_trace_to_file("other.svdat") == ESP_ERR_INVALID_STATE);
  void* first = malloc(1);
  EXPECT(heap_trace_get_count() == 0 && heap_trace_get(0, &record) == ESP_ERR_NOT_SUPPORTED);
  EXPECT(heap_trace_summary(&summary) == ESP_ERR_NOT_SUPPORTED);
  ESP_ERROR_CHECK(heap_trace_alloc_pause());
  kept = malloc(2);
  free(first);
  ESP_ERROR_CHECK(heap_trace_stop());
  kept = malloc(4);
  ESP_ERROR_CHECK(heap_trace_resume());
  kept = malloc(8);
  ESP_ERROR_CHECK(heap_trace_stop());
  ESP_ERROR_CHECK(heap_trace_start(HEAP_TRACE_ALL));
  kept = malloc(16);
  ESP_ERROR_CHECK(heap_trace_stop());
}

/* The stack is far above what 32 bits reach. */
static void high_memory(void) {
  static const uint32_t caps[3] = {MALLOC_CAP_PID7};
  uintptr_t memory[2048];
  ESP_ERROR_CHECK(
      heap_caps_add_region_with_caps(caps, (intptr_t)memory, (intptr_t)(memory + 2048)));
  start();
  kept = heap_caps_malloc(77, MALLOC_CAP_PID7);
  ESP_ERROR_CHECK(heap_trace_stop());
  fprintf(stderr, "%p", kept);
  _exit(0);
}

static void bad_files(void) {
  EXPECT(heapvet_trace_to_file("missing/heap.svdat") == ESP_FAIL);
  ESP_ERROR_CHECK(heapvet_trace_to_file("/dev/full"));
  start();
  errno = 0;
  free(malloc(1));
  EXPECT(errno == 0);
  run_workload(rounds);
  EXPECT(heap_trace_stop() == ESP_FAIL && heapvet_trace_dropped() != 0);
}

int main(int argc, char** argv) {
#define SCENARIO(name) \
  { #name, name }
  static const struct {
    const char* name;
    void (*run)(void);
  } scenarios[] = {
      SCENARIO(guide),       SCENARIO(named_file),   SCENARIO(ring),           SCENARIO(no_stop),
      SCENARIO(aborts),      SCENARIO(uart_waits),   SCENARIO(uart_uses_heap), SCENARIO(uart_drops),
      SCENARIO(threads),     SCENARIO(uart_threads), SCENARIO(forks),          SCENARIO(states),
      SCENARIO(high_memory), SCENARIO(bad_files),
  };
  for (size_t i = 0; argc == 2 && i != sizeof scenarios / sizeof *scenarios; ++i) {
    if (strcmp(argv[1], scenarios[i].name) == 0) {
      scenarios[i].run();
      return EXIT_SUCCESS;
    }
  }
  return EXIT_FAILURE;
}
