#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "scenario.h"

static void wait_for_success(pid_t child) {
  int status = -1;
  CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

SEPARATE static void lose_a_block(void) {
  lose(malloc(77));  // LOST
}

// What the scenarios below start this program again to do.
SCENARIO(leak) {
  lose_a_block();
}

SCENARIO(leak_in_a_forked_child) {
  const pid_t child = fork();
  if (child == 0) {
    lose_a_block();
    scrub_stack();
    exit(0);
  }
  wait_for_success(child);
}

SCENARIO(leak_before_fork) {
  lose_a_block();
  scrub_stack();
  const pid_t child = fork();
  if (child == 0) {
    exit(0);
  }
  wait_for_success(child);
}

SCENARIO(leak_before_immediate_exit) {
  lose_a_block();
  say("done");
  scrub_stack();
  _exit(0);
}

SCENARIO(both_sides_of_a_fork_free_a_block) {
  void* block = calloc(100, 1);
  const pid_t child = fork();
  if (child == 0) {
    free(block);
    exit(0);
  }
  wait_for_success(child);
  CHECK(is_filled_with(block, 100, 0));
  free(block);
}

SCENARIO(child_overflows_an_inherited_block) {
  char* block = opaque(malloc(13));  // ALLOCATED
  const pid_t child = fork();
  if (child == 0) {
    block[13] = 0;
    free(block);  // DETECTED
    exit(0);
  }
  wait_for_success(child);
  free(block);
}

SCENARIO(start_by_exec) {
  execl(arguments[0], arguments[0], "leak", NULL);
}

SCENARIO(start_by_exec_with_no_environment) {
  char* const nothing[] = {NULL};
  execle(arguments[0], arguments[0], "leak", NULL, nothing);
}

SCENARIO(start_by_exec_after_clearenv) {
  CHECK(clearenv() == 0);
  execlp(arguments[0], arguments[0], "leak", NULL);
}

SCENARIO(start_by_fexecve) {
  char* const command[] = {arguments[0], "leak", NULL};
  char* const nothing[] = {NULL};
  fexecve(open(arguments[0], O_RDONLY), command, nothing);
}

SCENARIO(start_by_vfork) {
  char* const command[] = {arguments[0], "leak", NULL};
  const pid_t child = vfork();
  if (child == 0) {
    execv(command[0], command);
    _exit(1);
  }
  wait_for_success(child);
}

SCENARIO(start_by_posix_spawn) {
  char* const command[] = {arguments[0], "leak", NULL};
  char* const nothing[] = {NULL};
  pid_t child = 0;
  CHECK(posix_spawn(&child, command[0], NULL, NULL, command, nothing) == 0);
  wait_for_success(child);
}

SCENARIO(start_by_system) {
  CHECK(setenv("SELF", arguments[0], 1) == 0);
  CHECK(system("exec \"$SELF\" leak") == 0);
}

SCENARIO(start_after_closing_descriptors) {
  closefrom(STDERR_FILENO + 1);
  CHECK(chdir("/") == 0);
  execl(arguments[0], arguments[0], "leak", NULL);
}

// The child shares its parent's memory, and must not close the books on it.
SCENARIO(leak_after_a_vfork_child_exits) {
  const pid_t child = vfork();
  if (child == 0) {
    _exit(0);
  }
  wait_for_success(child);
  lose_a_block();
}

SCENARIO(leak_after_a_failed_exec) {
  CHECK(execl("./missing", "missing", NULL) == -1 && errno == ENOENT);
  lose_a_block();
}

SCENARIO(leak_after_closing_descriptors) {
  say("done");
  closefrom(0);
  CHECK(chdir("/") == 0);
  lose_a_block();
  scrub_stack();
  exit(0);
}

SCENARIO(nothing) {}

SCENARIO(overflow_before_exec) {
  char* block = opaque(malloc(13));  // ALLOCATED
  block[13] = 0;
  keep(block);
  execl(arguments[0], arguments[0], "nothing", NULL);
}

SCENARIO(print_first_free_descriptor) {
  printf("%d\n", open("/dev/null", O_RDONLY));
}

SCENARIO(copy_input_and_exit) {
  for (int byte = getchar(); byte != EOF; byte = getchar()) {
    putchar(byte);
  }
  fputs("the program's own complaint\n", stderr);
  exit((int)strtol(arguments[2], NULL, 10));
}

SCENARIO(print_arguments) {
  for (char** argument = arguments + 2; *argument != NULL; ++argument) {
    say(*argument);
  }
}
