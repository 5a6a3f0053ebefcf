// Bad accesses that only a guard page catches, and correct programs that guards must not disturb.
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "scenario.h"

static size_t given_size(void) {
  return strtoul(arguments[2], NULL, 10);
}

static volatile char sink;

SCENARIO(read_past) {
  const size_t size = given_size();
  volatile char* block = opaque(malloc(size));  // ALLOCATED
  keep((char*)block);
  say_address((char*)block + size);
  sink = block[size];  // ACCESSED
}

SCENARIO(write_past) {
  char* block = opaque(malloc(13));  // ALLOCATED
  say_address(block + 13);
  *(volatile char*)(block + 13) = 0;  // ACCESSED
  free(block);
}

SCENARIO(write_before) {
  char* block = opaque(malloc(13));  // ALLOCATED
  say_address(block - 1);
  *(volatile char*)(block - 1) = 0;  // ACCESSED
  free(block);
}

SCENARIO(write_freed) {
  char* block = malloc(13);  // ALLOCATED
  volatile char* stale = opaque(block);
  free(block);   // FREED
  stale[3] = 1;  // ACCESSED
}

SCENARIO(read_after_realloc) {
  char* block = malloc(5000);  // ALLOCATED
  volatile char* stale = opaque(block);
  keep(realloc(block, 5001));  // FREED
  sink = stale[0];             // ACCESSED
}

SCENARIO(in_strcpy) {
  char* copy = opaque(malloc(5));  // ALLOCATED
  keep(copy);
  strcpy(copy, opaque("hello"));  // ACCESSED
}

SCENARIO(in_memcpy) {
  static char source[300];
  char* copy = opaque(malloc(299));  // ALLOCATED
  keep(copy);
  memcpy(copy, source, opaque_size(300));  // ACCESSED
}

SCENARIO(in_printf) {
  char* text = opaque(malloc(7));  // ALLOCATED
  keep(text);
  memset(text, 'a', 7);
  printf("%s.", text);  // ACCESSED
}

SCENARIO(in_strlen_of_freed) {
  char* text = strdup("hello");  // ALLOCATED
  const char* stale = opaque(text);
  say_address(stale);
  free(text);                  // FREED
  sink = (char)strlen(stale);  // ACCESSED
}

SCENARIO(in_read) {
  char* buffer = opaque(malloc(10));  // ALLOCATED
  keep(buffer);
  sink = (char)read(open("/dev/zero", O_RDONLY), buffer, 11);  // ACCESSED
}

SCENARIO(in_write) {
  char* buffer = opaque(calloc(10, 1));  // ALLOCATED
  keep(buffer);
  sink = (char)write(open("/dev/null", O_WRONLY), buffer, 11);  // ACCESSED
}

static void leave_quietly(int signal) {
  (void)signal;
  say("done");
  _exit(0);
}

static void* overflow_with_signals_blocked(void* unused) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  volatile char* block = opaque(malloc(24));  // ALLOCATED
  keep((char*)block);
  block[24] = 1;  // ACCESSED
  return unused;
}

SCENARIO(despite_a_handler_and_a_mask) {
  signal(SIGSEGV, leave_quietly);
  run_in_thread(overflow_with_signals_blocked, NULL);
}

SCENARIO(in_a_child) {
  volatile char* block = opaque(malloc(9));  // ALLOCATED
  keep((char*)block);
  if (fork() == 0) {
    sink = block[9];  // ACCESSED
    _exit(0);
  }
  wait(NULL);
  exit(0);
}

static inline __attribute__((always_inline)) char* copy_name(void) {
  return strdup("name");  // ALLOCATED
}

SCENARIO(at_one_of_two_sites) {
  volatile char* other = opaque(malloc(5));
  keep((char*)other);
  sink = other[5];
  volatile char* name = copy_name();  // CALLED
  keep((char*)name);
  sink = name[5];  // ACCESSED
}

SCENARIO(keeps_its_promises) {
  for (size_t size = 1; size != 300; ++size) {
    char* text = malloc(size);
    const size_t lowest_bit = size & -size;
    CHECK((uintptr_t)text % (lowest_bit < 16 ? lowest_bit : 16) == 0);
    memset(text, 'a', size - 1);
    text[size - 1] = '\0';
    char* copy = strdup(text);
    CHECK(strlen(copy) == size - 1 && strcmp(text, copy) == 0 && strcasecmp(text, copy) == 0);
    CHECK(!strchr(text, 'b') && !strrchr(text, 'b') && !strstr(text, "ab"));
    CHECK(!memchr(text, 'b', size) && !memrchr(text, 'b', size) && !memcmp(text, copy, size));
    CHECK(strspn(text, "ab") == size - 1 && strcspn(text, "bc") == size - 1);
    text = realloc(text, size + 7);
    CHECK(strcmp(text, copy) == 0);
    free(text);
    free(copy);
  }
  for (size_t alignment = 8; alignment <= 65536; alignment *= 2) {
    void* block = NULL;
    CHECK(posix_memalign(&block, alignment, 5) == 0 && (uintptr_t)block % alignment == 0);
    memset(block, 1, 5);
    free(block);
  }
  CHECK(opaque(malloc(opaque_size(SIZE_MAX - 9))) == NULL);
  char* short_buffer = malloc(4);
  CHECK(read(open("/dev/null", O_RDONLY), opaque(short_buffer), 100) == 0);
  free(short_buffer);
}

SCENARIO(needs_full_alignment) {
  char* text = opaque(malloc(13));
  const uintptr_t low_bits = (uintptr_t)text % 16;
  free(text);
  if (low_bits != 0) {
    exit(3);
  }
}

SCENARIO(loses_one_of_three) {
  char* holder = malloc(8195);
  keep(holder);
  for (size_t offset = 0; offset <= 8000; offset += 8000) {
    void* held = malloc(3);
    memcpy(holder + offset, &held, sizeof held);
  }
  lose(malloc(7));  // LOST
}

SCENARIO(churns_large_blocks) {
  for (int turn = 0; turn != 300; ++turn) {
    free(opaque(malloc(LARGE_BLOCK_BYTES)));
    free(opaque(calloc(64, LARGE_BLOCK_BYTES)));
  }
  struct rusage usage;
  CHECK(getrusage(RUSAGE_SELF, &usage) == 0 && usage.ru_maxrss < 100L * 1024);
}

static void* do_nothing(void* unused) {
  return unused;
}

SCENARIO(outnumbers_the_mappings) {
  void** last = NULL;
  for (size_t count = given_size(); count != 0; --count) {
    void** node = malloc(sizeof *node);
    CHECK(node != NULL);
    *node = last;
    last = node;
  }
  keep(last);
  run_in_thread(do_nothing, NULL);
}
