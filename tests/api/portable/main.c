/* Runs every case, or the one that is named. */
#include <stdlib.h>

#include "fixture.h"

int main(int argc, char** argv) {
  // Under semihosting, the one argument may be the firmware's own path.
  const bool names_case = argc == 2 && strstr(argv[1], ".elf") == NULL;
  // Some start-up code for chips hangs when main returns.
  exit(test_run_cases(names_case ? argv[1] : NULL, run_in_fixture));
}
