#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "scenario.h"

static void* volatile history;
static void* volatile cache;

static void push(void* volatile* list, void** node) {
  *node = *list;
  *list = node;
}

static long milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

// One round for each millisecond, however the machine schedules it.
static void serve(long rounds) {
  const long start = milliseconds();
  for (long round = 0; round < rounds; ++round) {
    while (milliseconds() - start < round) {
      usleep(1000);
    }
    push(&history, malloc(100));  // GROWING
    if (round < rounds / 3) {
      push(&cache, malloc(1000));
    }
    lose(malloc(10));  // LOST
    free(malloc(5000));
  }
}

SCENARIO(piles_up) {
  serve(3000);
}

SCENARIO(builds_up_briefly) {
  for (size_t i = 0; i < 10000; ++i) {
    push(&history, malloc(100));
  }
}

static void* sleep_with_block(void* unused) {
  void* volatile block = malloc(77);
  const struct timespec hour = {3600, 0};
  thread_is_ready();
  CHECK(nanosleep(&hour, NULL) == 0);
  free(block);
  return unused;
}

static void* churn(void* unused) {
  thread_is_ready();
  while (opaque_size(1) != 0) {
    free(malloc(33));
  }
  return unused;
}

static void collect_snapshots(pid_t heapvet) {
  const char* const names[] = {"first.json", "second.json", "third.json"};
  for (size_t i = 0; i < 3; ++i) {
    CHECK(kill(heapvet, SIGUSR1) == 0);
    while (rename("report.json", names[i]) != 0) {
      usleep(1000);
    }
  }
}

// A child asks for snapshots and then ends, which wakes its parent. SIGUSR1 would kill either.
SCENARIO(is_photographed) {
  const pid_t heapvet = getppid();
  int start[2];
  int end[2];
  CHECK(pipe(start) == 0 && pipe(end) == 0);
  const pid_t child = fork();
  char byte = 0;
  if (child == 0) {
    CHECK(read(start[0], &byte, 1) == 1);
    collect_snapshots(heapvet);
    _exit(0);
  }
  close(end[1]);
  lose(malloc(123));       // LOST
  char* text = malloc(4);  // OVERRUN
  text[opaque_size(4)] = 0;
  keep(text);
  start_thread(sleep_with_block);
  start_thread(churn);
  scrub_stack();

  const int poller = epoll_create1(0);
  struct epoll_event event = {.events = EPOLLIN};
  CHECK(epoll_ctl(poller, EPOLL_CTL_ADD, end[0], &event) == 0);
  CHECK(write(start[1], &byte, 1) == 1);
  CHECK(epoll_wait(poller, &event, 1, -1) == 1);
  int status = 0;
  CHECK(wait(&status) == child && status == 0);
  CHECK(waitpid(-1, NULL, WNOHANG | __WALL) == -1);
}
