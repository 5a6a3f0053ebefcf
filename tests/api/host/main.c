/* Runs each case in a process of its own, so that it finds the heap as a program does. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "child.h"
#include "test.h"

enum { aborted_status = 70, hang_seconds = 120 };

/* QEMU would add a line of its own to a death by signal. */
static void on_abort(int signal_number) {
  (void)signal_number;
  _exit(aborted_status);
}

static int status_of(void (*body)(void), int out, int err) {
  fflush(stdout);
  const pid_t child = fork();
  if (child == 0) {
    alarm(hang_seconds);
    signal(SIGABRT, on_abort);
    dup2(out, STDOUT_FILENO);
    dup2(err, STDERR_FILENO);
    exit(test_attempt(body) ? EXIT_SUCCESS : EXIT_FAILURE);
  }
  int status = 0;
  if (waitpid(child, &status, 0) != child || !WIFEXITED(status)) {
    printf("A child ended with wait status %d\n", status);
    return -1;
  }
  return WEXITSTATUS(status);
}

static void read_and_close(int file, char* text, size_t capacity) {
  const ssize_t size = pread(file, text, capacity, 0);
  close(file);
  CHECK_LT(size, capacity);
  text[size] = '\0';
}

const struct Outcome* run_child(void (*body)(void)) {
  static struct Outcome outcome;
  const int out = memfd_create("out", 0);
  const int err = memfd_create("err", 0);
  const int status = status_of(body, out, err);
  outcome.has_aborted = status == aborted_status;
  outcome.has_passed = status == EXIT_SUCCESS;
  read_and_close(out, outcome.out, sizeof outcome.out);
  read_and_close(err, outcome.err, sizeof outcome.err);
  if (status == EXIT_FAILURE) {
    fputs(outcome.out, stdout);
    fputs(outcome.err, stdout);
  }
  return &outcome;
}

static bool run_case(void (*body)(void)) {
  return status_of(body, STDOUT_FILENO, STDERR_FILENO) == EXIT_SUCCESS;
}

int main(int argc, char** argv) {
  return test_run_cases(argc == 2 ? argv[1] : NULL, run_case);
}
