/* Runs every case, or the one that is named. */
#include <stdlib.h>

#include "fixture.h"

int main(int argc, char** argv) {
  // Some start-up code for chips hangs when main returns.
  exit(test_run_cases(argc == 2 ? argv[1] : NULL, run_in_fixture));
}
