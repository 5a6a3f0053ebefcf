#pragma once

#include <stdbool.h>
#include <stddef.h>

struct Bug {
  const char* name;
  void (*run)(void);
};

extern const struct Bug bugs[];
extern const size_t bug_count;

/** Makes each bug's function its corrected twin. */
extern bool fixed;
