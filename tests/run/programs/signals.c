// Programs that die of a signal, and programs that handle their own.

#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "scenario.h"

SEPARATE static void lose_a_block(void) {
  lose(malloc(77));  // LOST
}

// With the argument "leak", loses a block first.
static void prepare(void) {
  keep(malloc(100));
  if (arguments[2] != NULL) {
    lose_a_block();
    scrub_stack();
  }
}

SEPARATE static void write_to(int* pointer) {
  *pointer = 1;  // CRASHED
}

SCENARIO(null_pointer) {
  prepare();
  write_to(NULL);
}

SCENARIO(call_abort) {
  prepare();
  abort();
}

// NOLINTNEXTLINE(misc-no-recursion): it is meant to run out of stack.
SEPARATE static size_t recurse(size_t depth) {
  volatile char frame[256] = {0};
  return opaque_size(depth) == 0 ? 0 : recurse(depth + 1) + (size_t)frame[0];
}

SCENARIO(stack_overflow) {
  prepare();
  recurse(1);
}

static void* recurse_in_thread(void* unused) {
  recurse(1);
  return unused;
}

SCENARIO(stack_overflow_in_a_thread) {
  prepare();
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, recurse_in_thread, NULL) == 0);
  pthread_join(thread, NULL);
}

static void wait_for_signal(void) {
  say("ready");
  for (;;) {
    pause();
  }
}

SCENARIO(wait_to_be_interrupted) {
  prepare();
  wait_for_signal();
}

// The signal is likely to arrive while the allocator is at work.
SCENARIO(allocate_until_interrupted) {
  prepare();
  say("ready");
  for (;;) {
    free(malloc(1000));
  }
}

SCENARIO(killed) {
  prepare();
  raise(SIGKILL);
}

SCENARIO(killed_after_a_fault) {
  char* block = opaque(malloc(13));  // ALLOCATED
  block[13] = 0;
  free(block);  // DETECTED
  raise(SIGKILL);
}

SCENARIO(crash_after_an_overflow) {
  char* block = opaque(malloc(13));  // ALLOCATED
  keep(block);
  block[13] = 0;
  write_to(NULL);
}

static void exit_with_seven(int number) {
  (void)number;
  _exit(7);
}

SCENARIO(handle_termination) {
  signal(SIGTERM, exit_with_seven);
  wait_for_signal();
}

static void raise_again(int number) {
  static const char line[] = "handled\n";
  CHECK(write(STDOUT_FILENO, line, sizeof line - 1) > 0);
  signal(number, SIG_DFL);
  raise(number);
}

SCENARIO(crash_handler_raises_again) {
  const struct sigaction action = {.sa_handler = raise_again};
  CHECK(sigaction(SIGSEGV, &action, NULL) == 0);
  prepare();
  write_to(NULL);
}

static sigjmp_buf recovery;

static void recover(int number, siginfo_t* info, void* context) {
  CHECK(number == SIGSEGV && info->si_addr == (void*)16 && context != NULL);
  siglongjmp(recovery, 1);
}

SCENARIO(crash_handler_recovers) {
  const struct sigaction action = {.sa_sigaction = recover, .sa_flags = SA_SIGINFO};
  CHECK(sigaction(SIGSEGV, &action, NULL) == 0);
  if (sigsetjmp(recovery, 1) == 0) {
    write_to((int*)16);
    CHECK(!"the write did not crash");
  }
}

static volatile sig_atomic_t last_handled;

static void note_signal(int number) {
  last_handled = number;
}

// Python, for one, installs its SIGINT handler only if it finds the default.
SCENARIO(every_signal_is_the_programs_own) {
  for (int number = 1; number <= SIGRTMAX; ++number) {
    if (number == SIGKILL || number == SIGSTOP || (number > SIGSYS && number < SIGRTMIN)) {
      continue;
    }
    struct sigaction found;
    CHECK(sigaction(number, NULL, &found) == 0 && found.sa_handler == SIG_DFL);
    CHECK(signal(number, note_signal) == SIG_DFL);
    CHECK(raise(number) == 0 && last_handled == number);
    CHECK(signal(number, SIG_DFL) == note_signal);
  }
}

SCENARIO(ignored_signals_stay_ignored) {
  signal(SIGINT, SIG_IGN);
  signal(SIGPIPE, SIG_IGN);
  raise(SIGINT);
  int ends[2];
  CHECK(pipe(ends) == 0 && close(ends[0]) == 0);
  CHECK(write(ends[1], "a", 1) == -1 && errno == EPIPE);
}
