#include "scenario.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { max_scenarios = 32, max_kept_blocks = 256, failure_status = 99 };

struct Scenario {
  const char* name;
  void (*run)(void);
};

char** arguments;

static struct Scenario scenarios[max_scenarios];
static size_t scenario_count;
static void* volatile kept_blocks[max_kept_blocks];
static atomic_size_t kept_count;
static atomic_int started_thread_is_ready;

void add_scenario(const char* name, void (*run)(void)) {
  CHECK(scenario_count < max_scenarios);
  scenarios[scenario_count++] = (struct Scenario){name, run};
}

void fail_check(const char* condition, const char* file, int line) {
  fprintf(stderr, "%s:%d: check failed: %s\n", file, line, condition);
  _exit(failure_status);
}

void* opaque(void* pointer) {
  return pointer;
}

size_t opaque_size(size_t size) {
  return size;
}

void keep(void* block) {
  const size_t index = kept_count++;
  CHECK(index < max_kept_blocks);
  kept_blocks[index] = block;
}

void lose(void* block) {
  CHECK(block != NULL);
}

void scrub_stack(void) {
  char below[32 * 1024];
  explicit_bzero(below, sizeof below);
}

void say(const char* line) {
  char text[256];
  const int length = snprintf(text, sizeof text, "%s\n", line);
  CHECK(length < (int)sizeof text);
  CHECK(write(STDOUT_FILENO, text, (size_t)length) == length);
}

void say_address(const void* address) {
  char line[32];
  snprintf(line, sizeof line, "address %p", address);
  say(line);
}

void start_thread(void* (*function)(void*)) {
  started_thread_is_ready = 0;
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, function, NULL) == 0);
  while (!started_thread_is_ready) {
    sched_yield();
  }
}

void thread_is_ready(void) {
  started_thread_is_ready = 1;
}

void run_in_thread(void* (*function)(void*), void* argument) {
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, function, argument) == 0);
  CHECK(pthread_join(thread, NULL) == 0);
}

int is_filled_with(const void* block, size_t size, unsigned char value) {
  const unsigned char* bytes = block;
  for (size_t i = 0; i < size; ++i) {
    if (bytes[i] != value) {
      return 0;
    }
  }
  return 1;
}

int main(int argc, char** argv) {
  CHECK(argc >= 2);
  arguments = argv;
  for (size_t i = 0; i < scenario_count; ++i) {
    if (strcmp(scenarios[i].name, argv[1]) == 0) {
      scenarios[i].run();
      say("done");
      return 0;
    }
  }
  fprintf(stderr, "no scenario is named %s\n", argv[1]);
  return failure_status;
}
