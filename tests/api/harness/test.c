#include "test.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct TestCase* first_case;
static struct TestCase** end_of_cases = &first_case;
static jmp_buf end_of_attempt;

void test_register(struct TestCase* test) {
  *end_of_cases = test;
  end_of_cases = &test->next;
}

int test_run_cases(const char* name, bool (*run)(void (*body)(void))) {
  int count = 0;
  int failures = 0;
  for (const struct TestCase* test = first_case; test != NULL; test = test->next) {
    if (name == NULL || strcmp(name, test->name) == 0) {
      const bool has_passed = run(test->run);
      printf("%s %s\n", has_passed ? "ok    " : "FAILED", test->name);
      fflush(stdout);
      ++count;
      failures += has_passed ? 0 : 1;
    }
  }
  if (count == 0) {
    printf("There is no case named %s\n", name != NULL ? name : "anything");
    return EXIT_FAILURE;
  }
  printf("%d of %d cases passed\n", count - failures, count);
  return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

bool test_attempt(void (*body)(void)) {
  if (setjmp(end_of_attempt) != 0) {
    return false;
  }
  body();
  return true;
}

void test_check(const char* file, int line, const char* what, bool holds) {
  if (!holds) {
    printf("%s:%d: expected %s\n", file, line, what);
    longjmp(end_of_attempt, 1);
  }
}

void test_check_values(const char* file, int line, const char* what, bool holds, uintptr_t left,
                       uintptr_t right) {
  if (!holds) {
    printf("%s:%d: expected %s, but they are %lu (0x%lx) and %lu (0x%lx)\n", file, line, what,
           (unsigned long)left, (unsigned long)left, (unsigned long)right, (unsigned long)right);
    longjmp(end_of_attempt, 1);
  }
}

void test_check_text(const char* file, int line, const char* actual, const char* expected,
                     bool is_whole) {
  if (is_whole ? strcmp(actual, expected) != 0 : strstr(actual, expected) == NULL) {
    printf("%s:%d: expected %s\n<<<%s>>>\nbut it is\n<<<%s>>>\n", file, line,
           is_whole ? "the text" : "text with", expected, actual);
    longjmp(end_of_attempt, 1);
  }
}
