/* What aborts, what it says, and which stream each text goes to. */
#include "child.h"
#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "fixture.h"

#if defined(CONFIG_COMPILER_OPTIMIZATION_ASSERTIONS_DISABLE)
static const bool asserts = false;
static const bool words_assertions = false;
#elif defined(CONFIG_COMPILER_OPTIMIZATION_ASSERTIONS_SILENT)
static const bool asserts = true;
static const bool words_assertions = false;
#else
static const bool asserts = true;
static const bool words_assertions = true;
#endif

static unsigned char memory[2048];

static unsigned char* new_block(void) {
  return heap_caps_malloc(32, MALLOC_CAP_8BIT);
}

static void free_foreign(void) {
  heap_caps_free(memory);
}

static void realloc_foreign(void) {
  CHECK_EQ(heap_caps_realloc(memory, 8, MALLOC_CAP_8BIT), NULL);
}

static void free_twice(void) {
  void* block = new_block();
  heap_caps_free(block);
  heap_caps_free(block);
}

static void free_interior(void) {
  heap_caps_free(new_block() + 8);
}

static void overflow(void) {
  heap_caps_free(memset(new_block(), 0, 33));
}

static void size_of_null(void) {
  CHECK_EQ(heap_caps_get_allocated_size(NULL), 0);
}

static void size_around_nothing(void) {
  CHECK_EQ(heap_caps_get_containing_block_size(memory), 0);
}

static void size_around_freed(void) {
  void* block = new_block();
  heap_caps_free(block);
  CHECK_EQ(heap_caps_get_containing_block_size(block), 0);
}

static void walk_without_walker(void) {
  heap_caps_walk(MALLOC_CAP_8BIT, NULL, NULL);
}

static void register_null(void) {
  CHECK_EQ(multi_heap_register(NULL, 4096), NULL);
}

static void check_null(void) {
  CHECK(!multi_heap_check(NULL, false));
}

static void dump_null(void) {
  multi_heap_dump(NULL);
}

static void walk_null(void) {
  multi_heap_walk(NULL, NULL, NULL);
}

static void walk_own_without_walker(void) {
  multi_heap_walk(multi_heap_register(memory, sizeof memory), NULL, NULL);
}

static void find_nothing(void) {
  multi_heap_handle_t heap = multi_heap_register(memory, sizeof memory);
  CHECK_EQ(multi_heap_find_containing_block(heap, memory + 2000), NULL);
}

TEST(misuse_asserts_as_the_level_says) {
  static const struct {
    void (*misuse)(void);
    /** How the fault's text starts, if it is one. */
    const char* start;
    const char* function;
    const char* expression;
  } cases[] = {
      {free_foreign, "heapvet: fault: invalid-free", "heap_caps_free",
       "free() target pointer is outside heap areas"},
      {realloc_foreign, "heapvet: fault: invalid-free", "heap_caps_realloc",
       "realloc() pointer is outside heap areas"},
      {size_of_null, "heapvet: fault: invalid-free", "heap_caps_get_allocated_size",
       "pointer is outside heap areas"},
      {free_twice, "CORRUPT HEAP: multi_heap.c:", "heap_caps_free", "block already marked as free"},
      {free_interior, "CORRUPT HEAP: multi_heap.c:", "heap_caps_free",
       "pointer is not the start of a block"},
      {overflow, HAS_CANARIES ? "CORRUPT HEAP: Bad tail at " : "CORRUPT HEAP: multi_heap.c:",
       "heap_caps_free", HAS_CANARIES ? "head != NULL" : "heap is intact"},
      {size_around_nothing, NULL, "heap_caps_get_containing_block_size", "pointer is in a block"},
      {size_around_freed, NULL, "heap_caps_get_containing_block_size", "pointer is in a block"},
      {walk_without_walker, NULL, "heap_caps_walk", "walker_func != NULL"},
      {register_null, NULL, "multi_heap_register", "start != NULL"},
      {check_null, NULL, "multi_heap_check", "heap != NULL"},
      {dump_null, NULL, "multi_heap_dump", "heap != NULL"},
      {walk_null, NULL, "multi_heap_walk", "heap != NULL"},
      {walk_own_without_walker, NULL, "multi_heap_walk", "walker_func != NULL"},
      {find_nothing, NULL, "multi_heap_find_containing_block", "pointer is in a block"},
  };
  for (size_t i = 0; i != COUNT_OF(cases); ++i) {
    const struct Outcome* outcome = run_child(cases[i].misuse);
    const char* rest = outcome->err;
    if (cases[i].start != NULL) {
      CHECK_CONTAINS(rest, "heapvet: end of fault\n");
      CHECK_EQ(strncmp(rest, cases[i].start, strlen(cases[i].start)), 0);
      rest = strchr(strstr(rest, "heapvet: end of fault\n"), '\n') + 1;
    }
    char assertion[200];
    snprintf(assertion, sizeof assertion, "assert failed: %s heapvet:0 (%s)\n", cases[i].function,
             cases[i].expression);
    CHECK_TEXT(rest, words_assertions ? assertion : "");
    CHECK_TEXT(outcome->out, "");
    CHECK(asserts ? outcome->has_aborted : outcome->has_passed);
  }
}

static void check_damage(void) {
  unsigned char* block = new_block();
  block[32] ^= 1;
  CHECK(!heap_caps_check_integrity_all(true));
  block[32] ^= 1;
}

TEST(an_integrity_check_prints_and_never_aborts) {
  const struct Outcome* outcome = run_child(check_damage);
  CHECK(outcome->has_passed);
  CHECK_CONTAINS(outcome->err, "CORRUPT HEAP: ");
  CHECK_CONTAINS(outcome->err, " in task \"main\"\nheapvet: end of fault\n");
  CHECK_TEXT(outcome->out, "");
}

static void check_errors(void) {
  ESP_ERROR_CHECK(ESP_OK);
  CHECK_EQ(ESP_ERROR_CHECK_WITHOUT_ABORT(ESP_ERR_TIMEOUT), ESP_ERR_TIMEOUT);
  ESP_ERROR_CHECK(printf("evaluated\n") * 0 + ESP_ERR_NO_MEM);
}

TEST(esp_error_check_aborts_as_the_level_says) {
  const struct Outcome* outcome = run_child(check_errors);
  CHECK(asserts ? outcome->has_aborted : outcome->has_passed);
  CHECK_TEXT(outcome->out, "evaluated\n");
  if (words_assertions) {
    CHECK_CONTAINS(outcome->err, "_WITHOUT_ABORT failed: esp_err_t 0x107 (ESP_ERR_TIMEOUT) at 0x");
    CHECK_CONTAINS(outcome->err, "\nESP_ERROR_CHECK failed: esp_err_t 0x101 (ESP_ERR_NO_MEM) at");
    CHECK_CONTAINS(outcome->err, "\nfunc: check_errors\nexpression: printf(");
  } else {
    CHECK_TEXT(outcome->err, "");
  }
}

static void say_failure(size_t size, uint32_t caps, const char* function) {
  printf("%s %zu %u\n", function, size, (unsigned)caps);
}

static void run_out(void) {
  heap_caps_register_failed_alloc_callback(say_failure);
  CHECK_EQ(heap_caps_malloc(0, MALLOC_CAP_DMA), NULL);
  heap_caps_free(heap_caps_malloc_prefer(8, 2, MALLOC_CAP_PID2, MALLOC_CAP_DMA));
  CHECK_EQ(heap_caps_malloc(0x123456, MALLOC_CAP_DMA), NULL);
}

TEST(a_failed_allocation_aborts_after_the_callback_if_so_configured) {
  const struct Outcome* outcome = run_child(run_out);
  CHECK_TEXT(outcome->out, "heap_caps_malloc 1193046 8\n");
  const char* rest = outcome->err;
#if defined(CONFIG_HEAPVET_EXPLAIN_FAILURES)
  static const char first[] = "heapvet: no memory for 1193046 bytes with caps 0x00000008: ";
  static const char last[] = "heapvet: end of failure, after 0 not shown\n";
  CHECK_EQ(strncmp(rest, first, strlen(first)), 0);
  CHECK_CONTAINS(rest, last);
  rest = strstr(rest, last) + strlen(last);
#endif
#if defined(CONFIG_HEAP_ABORT_WHEN_ALLOCATION_FAILS)
  CHECK(outcome->has_aborted);
  CHECK_TEXT(rest, "Mem alloc fail. size 0x00123456 caps 0x00000008\n");
#else
  CHECK(outcome->has_passed);
  CHECK_TEXT(rest, "");
#endif
}

static void print_everything(void) {
  CHECK_NE(new_block(), NULL);
  start_capture();
  heapvet_set_output(NULL, NULL);
  printf("unfinished line, ");
  heap_caps_print_heap_info(MALLOC_CAP_DMA);
  printf("between\n");
  heapvet_dump_sites();
  heap_trace_dump();
  heap_caps_dump(MALLOC_CAP_DMA);
#if defined(CONFIG_HEAP_TASK_TRACKING)
  heap_caps_print_single_task_stat(NULL, NULL);
  heap_caps_print_all_task_stat_overview(stderr);
#endif
  CHECK_TEXT(captured(), "");
}

TEST(each_text_goes_to_its_stream_in_order_with_printf) {
  const struct Outcome* outcome = run_child(print_everything);
  CHECK(outcome->has_passed);
  CHECK_CONTAINS(outcome->out, "unfinished line, Heap summary for capabilities 0x00000008:\n");
  CHECK_CONTAINS(outcome->out, "\nbetween\nheapvet: ");
  CHECK_EQ(strstr(outcome->err, "Showing data for heap: 0x"), outcome->err);
  CHECK_EQ(strstr(outcome->out, "Block 0x"), NULL);
#if defined(CONFIG_HEAP_TRACING_STANDALONE)
  CHECK_CONTAINS(outcome->out, "\n====== Heap Trace: 0 records (0 capacity) ======\n");
#endif
#if defined(CONFIG_HEAP_TASK_TRACKING)
  CHECK_CONTAINS(outcome->out, "\n└ ALIVE: main, CURRENT MEMORY USAGE ");
  CHECK_CONTAINS(outcome->err, "\n│               main │ ALIVE   │ ");
#endif
}
