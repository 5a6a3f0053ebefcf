/* Functions with as many shapes of frame as the compiler can be led to make. */
#include <alloca.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/firmware/stacks/probe.h"

#define SHAPE __attribute__((noinline)) static
#define KEEP(pointer) __asm__ volatile("" : : "r"(pointer) : "memory")

typedef int (*Step)(int);

static volatile int sink;
static jmp_buf escape;
static int step(int route);

SHAPE int plain(int route) {
  return step(route) + 1;
}

SHAPE int tail_call(int route) {
  sink = route;
  return step(route);
}

SHAPE int call_then_tail_call(int route) {
  sink = step(route);
  return abs(sink) > 1000000 ? plain(0) : atoi("1"); /* NOLINT(cert-err34-c): any call will do. */
}

SHAPE int shrink_wrapped(int route) {
  if (__builtin_expect(route < 0, 1)) {
    return sink;
  }
  return step(route) * route;
}

SHAPE int many_exits(int route) {
  const int result = step(route);
  if (result == -1) {
    return puts("a");
  }
  if (result == -2) {
    abort();
  }
  return result == -3 ? plain(result) + route : result;
}

#define FRAME_OF(bytes)                   \
  SHAPE int frame_of_##bytes(int route) { \
    char buffer[bytes];                   \
    KEEP(buffer);                         \
    const int result = step(route);       \
    KEEP(buffer);                         \
    return result + route;                \
  }
FRAME_OF(200)
FRAME_OF(1000)
FRAME_OF(2100)
FRAME_OF(5004)

SHAPE int with_alloca(int route) {
  char* buffer = alloca((size_t)(route % 64) + 8);
  KEEP(buffer);
  const int result = step(route);
  KEEP(buffer);
  return result;
}

SHAPE int with_variable_array(int route) {
  int total = 0;
  for (int round = 0; round <= (sink == -1); ++round) {
    int values[route % 9 + 1];
    KEEP(values);
    total += step(route);
  }
  return total;
}

SHAPE int sum(int count, ...) {
  va_list arguments;
  va_start(arguments, count);
  int total = step(va_arg(arguments, int));
  while (--count != 0) {
    total += va_arg(arguments, int);
  }
  va_end(arguments);
  return total;
}

SHAPE int variadic(int route) {
  return sum(11, route, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10) - 55;
}

SHAPE int with_switch(int route) {
  switch (step(route) % 7) {
    case 0:
      return sink + 3;
    case 1:
      sink = 9;
      return 4;
    case 2:
      return sink * route % 5;
    case 3:
      return (int)strlen(sink != 0 ? "one" : "three");
    case 4:
      sink = sink >> 1;
      return 1;
    case 5:
      return sink ^ 5;
    default:
      return 2;
  }
}

SHAPE int with_doubles(int route) {
  const double before = route * 0.37;
  return step(route) + (before * sink > 1e30);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
SHAPE int descend(int levels, int route) {
  const int result = levels == 0 ? step(route) : descend(levels - 1, route);
  sink = result;
  return result;
}

SHAPE int recursive(int route) {
  return descend(2, route) + 1;
}

/* Goes on with the route the first time that it is called. */
static int compare(const void* left, const void* right) {
  int* route = *(int* const*)left;
  if (*route >= 0) {
    const int rest = *route;
    *route = -1;
    sink = step(rest);
  }
  return left < right ? -1 : 1;
}

SHAPE int through_qsort(int route) {
  int* items[3] = {&route, &route, &route};
  qsort(items, 3, sizeof items[0], compare);
  return 1;
}

SHAPE int through_bsearch(int route) {
  int* items[2] = {&route, &route};
  return bsearch(items, items, 2, sizeof items[0], compare) == NULL;
}

static int printed_route;

static int put(char character, FILE* file) {
  (void)file;
  return character == '7' ? step(printed_route) * 0 + character : character;
}

SHAPE int through_printf(int route) {
  FILE file = FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE); /* NOLINT(misc-non-*) */
  printed_route = route;
  return fprintf(&file, "%d", 7) + 1;
}

static const Step shapes[] = {
    plain,         tail_call,           call_then_tail_call, shrink_wrapped, many_exits,
    frame_of_200,  frame_of_1000,       frame_of_2100,       frame_of_5004,  with_alloca,
    variadic,      with_variable_array, with_switch,         with_doubles,   recursive,
    through_qsort, through_bsearch,     through_printf};
enum { shape_count = sizeof shapes / sizeof shapes[0] };

/* A route's digits name the shapes to pass through. */
static inline __attribute__((always_inline)) int step(int route) {
  return route == 0 ? probe() : shapes[route % 32 - 1](route / 32);
}

static int random_route(int length) {
  static unsigned seed = 1;
  int route = 0;
  while (length-- != 0) {
    seed = seed * 1103515245 + 12345;
    route = route * 32 + (int)((seed >> 16) % shape_count) + 1;
  }
  return route;
}

__attribute__((noreturn)) SHAPE void give_up(int route) {
  sink = step(route);
  longjmp(escape, 1);
}

SHAPE int calls_noreturn(int route) {
  if (route >= 0) {
    give_up(route);
  }
  return plain(route) + 1;
}

__attribute__((noreturn)) SHAPE void endless_loop(void) {
  for (int round = 0;; ++round) {
    sink = step(random_route(round % 3));
    if (round == 3) {
      exit(EXIT_SUCCESS);
    }
  }
}

static int in_interrupt(void) {
  return step(random_route(3)) + 1;
}

SHAPE void run_all(void) {
  for (int shape = 1; shape <= shape_count; ++shape) {
    sink = step(random_route(2) + shape * 32 * 32);
    sink = step(shape + random_route(4) * 32);
  }
  for (volatile int length = 0; length != 3; length = length + 1) {
    if (setjmp(escape) == 0) {
      sink = calls_noreturn(random_route(length));
    }
    interrupt_with(in_interrupt);
  }
  sink = probe_variadic(1, 1) + run_cpp(3);
}

int main(void) {
  run_all();
  endless_loop();
}
