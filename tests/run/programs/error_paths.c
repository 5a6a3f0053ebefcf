#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "scenario.h"

SCENARIO(careful) {
  puts("a stream's buffer is not counted");
  fflush(stdout);
  char* text = malloc(8);  // FIRST
  if (text == NULL) {
    CHECK(errno == ENOMEM);
    say("no first");
    return;
  }
  memcpy(text, "kept", 5);
  char* longer = realloc(text, 4000);  // SECOND
  if (longer == NULL) {
    CHECK(errno == ENOMEM && strcmp(text, "kept") == 0);
    say("no second");
  }
  free(longer != NULL ? longer : text);
}

SEPARATE static void ignore_failure(void) {
  char* text = opaque(malloc(10));  // UNCHECKED
  text[0] = 'a';                    // CRASHED
  free(text);
}

SEPARATE static void forget_first(void) {
  char* first = malloc(20);  // FORGOTTEN
  if (first == NULL) {
    return;
  }
  char* second = malloc(30);  // RETURNED
  if (second == NULL) {
    return;
  }
  free(second);
  free(first);
}

SEPARATE static void free_twice(void) {
  char* first = malloc(40);
  void* same = opaque(first);
  char* second = malloc(50);  // DOUBLED
  if (second == NULL) {
    free(same);
  }
  free(second);
  free(first);
}

// The last two bugs lie behind a line of input, which every run must be given.
SCENARIO(careless) {
  say("noise");
  opaque(malloc(5));  // ALWAYS
  for (size_t i = 0; i < opaque_size(100); ++i) {
    ignore_failure();
  }
  if (getchar() == 'y') {
    forget_first();
    free_twice();
  }
}

SCENARIO(stuck) {
  void* block = malloc(60);  // AWAITED
  while (opaque(block) == NULL) {
    pause();
  }
  free(block);
}

// Asks heapvet to stop while the second site is being failed.
SCENARIO(interrupted) {
  ignore_failure();
  void* block = malloc(70);
  if (block == NULL) {
    kill(getppid(), SIGINT);
    pause();
  }
  free(block);
  forget_first();
}
