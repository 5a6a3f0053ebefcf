/* A test harness small enough for a chip: cases that register themselves, and checks. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct TestCase {
  const char* name;
  void (*run)(void);
  struct TestCase* next;
};

void test_register(struct TestCase* test);

#define TEST(name)                                                 \
  static void name(void);                                          \
  __attribute__((constructor)) static void register_##name(void) { \
    static struct TestCase test = {#name, name, NULL};             \
    test_register(&test);                                          \
  }                                                                \
  static void name(void)

/** Runs the case of that name, or all for NULL, each through `run`, which says whether it passed.
 * Returns the exit status. */
int test_run_cases(const char* name, bool (*run)(void (*body)(void)));

/** Returns false if a check failed. A failed check ends `body` at once. */
bool test_attempt(void (*body)(void));

#define CHECK(condition) test_check(__FILE__, __LINE__, #condition, (condition))
/* These compare integers and pointers as unsigned words. */
#define CHECK_EQ(a, b) TEST_COMPARE(a, ==, b)
#define CHECK_NE(a, b) TEST_COMPARE(a, !=, b)
#define CHECK_LT(a, b) TEST_COMPARE(a, <, b)
#define CHECK_LE(a, b) TEST_COMPARE(a, <=, b)
#define CHECK_TEXT(actual, expected) test_check_text(__FILE__, __LINE__, actual, expected, true)
#define CHECK_CONTAINS(actual, part) test_check_text(__FILE__, __LINE__, actual, part, false)

#define TEST_COMPARE(a, relation, b)                                                              \
  do {                                                                                            \
    const uintptr_t test_left = (uintptr_t)(a);                                                   \
    const uintptr_t test_right = (uintptr_t)(b);                                                  \
    test_check_values(__FILE__, __LINE__, #a " " #relation " " #b, test_left relation test_right, \
                      test_left, test_right);                                                     \
  } while (0)

void test_check(const char* file, int line, const char* what, bool holds);
void test_check_values(const char* file, int line, const char* what, bool holds, uintptr_t left,
                       uintptr_t right);
void test_check_text(const char* file, int line, const char* actual, const char* expected,
                     bool is_whole);

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#ifdef __cplusplus
}
#endif
