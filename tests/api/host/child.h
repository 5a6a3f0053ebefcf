#pragma once

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

struct Outcome {
  bool has_aborted;
  /** It returned, and no check failed. */
  bool has_passed;
  char out[4096];
  char err[4096];
};

/** Runs `body` in a child process. The result lasts until the next call. */
const struct Outcome* run_child(void (*body)(void));

#ifdef __cplusplus
}
#endif
