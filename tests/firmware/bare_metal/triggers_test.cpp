// Watchpoints on the two triggers that QEMU emulates for RV32.
#include <array>
#include <cstdlib>

#include "esp_cpu.h"
#include "esp_debug_helpers.h"
#include "fixture.h"
#include "ports/riscv/access.hpp"

namespace {

std::array<uintptr_t, 2> accessed_by;

void keep_stack(const heapvet_fault_t* fault, void* last) {
  *static_cast<heapvet_fault_t*>(last) = *fault;
  const heapvet_stack_t stack = fault->accessed_by.stack;
  accessed_by = {stack.depth > 0 ? stack.frames[0] : 0, stack.depth > 1 ? stack.frames[1] : 0};
}

/// A handler of the user's, which does not have the registers.
[[gnu::interrupt("machine"), gnu::aligned(4)]] void own_handler() {
  uintptr_t pc = 0;
  asm volatile("csrr %0, mepc" : "=r"(pc));
  if (!heapvet_handle_watchpoint(pc, nullptr)) {
    asm volatile("csrw mepc, %0" : : "r"(pc + 2));
  }
}

/// Runs `body` under a trap handler, with no watchpoint before or after.
void trapped_by(void (*handler)(), void (*body)()) {
  uintptr_t usual = 0;
  asm volatile("csrrw %0, mtvec, %1" : "=r"(usual) : "r"(handler));
  const bool has_passed = test_attempt(body);
  esp_cpu_clear_watchpoint(0);
  esp_clear_watchpoint(1);
  asm volatile("csrw mtvec, %0" : : "r"(usual));
  if (!has_passed) {
    exit(EXIT_FAILURE);
  }
}

void check_fault(heapvet_fault_kind_t kind, heapvet_occasion_t occasion, const void* address,
                 const void* block) {
  const heapvet_fault_t* fault = take_fault();
  CHECK_EQ(fault->kind, kind);
  CHECK_EQ(fault->occasion, occasion);
  CHECK_EQ(fault->address, address);
  CHECK_EQ(fault->block.address, block);
}

/// A write that leaves the heap sound.
void rewrite(unsigned char* byte) {
  volatile unsigned char* target = byte;
  *target = *target;
}

}  // namespace

#define TRAP_TEST(name, handler)      \
  static void name##_body();          \
  TEST(name) {                        \
    trapped_by(handler, name##_body); \
  }                                   \
  static void name##_body()

TRAP_TEST(a_tail_watch_trips_on_the_first_byte_past_the_end_only, heapvet_watchpoint_trap) {
  for (size_t size = 1; size != 18; ++size) {
    unsigned char* block = allocate(size);
    CHECK_EQ(heapvet_watch_tail(1, block), ESP_OK);
    memset(block, 1, size);
    heap_caps_free(allocate(1));
    CHECK(heap_caps_check_integrity_all(true));
    CHECK_EQ(heap_caps_get_allocated_size(block), size);
    CHECK_EQ(forget_faults(), 0);
    rewrite(block + size);
    check_fault(HEAPVET_FAULT_OVERFLOW, HEAPVET_IN_WRITE, block + size, block);
    heap_caps_free(block);
  }
}

TRAP_TEST(a_tail_watch_ends_with_its_block, heapvet_watchpoint_trap) {
  unsigned char* freed = allocate(13);
  unsigned char* grown = allocate(2001);
  CHECK_EQ(heapvet_watch_tail(0, freed), ESP_OK);
  CHECK_EQ(heapvet_watch_tail(1, grown), ESP_OK);
  heap_caps_free(freed);
  rewrite(freed + 13);
  CHECK_EQ(heap_caps_realloc(grown, 2020, ARENA), grown);
  memset(grown, 1, 2020);
  CHECK_EQ(heapvet_watch_tail(0, freed), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heapvet_watch_tail(0, grown + 4), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heapvet_watch_tail(0, nullptr), ESP_ERR_INVALID_ARG);
  heap_caps_free(grown);
}

TRAP_TEST(mending_a_canary_is_no_hit, heapvet_watchpoint_trap) {
  unsigned char* block = allocate(13);
  CHECK_EQ(heapvet_watch_tail(0, block), ESP_OK);
  block[15] = 0;
  heap_caps_free(block);
  check_fault(HEAPVET_FAULT_OVERFLOW, HEAPVET_IN_FREE, block + 15, block);
}

TRAP_TEST(a_hit_names_the_line_and_its_caller, heapvet_watchpoint_trap) {
  heapvet_fault_t fault{};
  heapvet_set_fault_handler(keep_stack, &fault);
  unsigned char* block = allocate(16);
  CHECK_EQ(esp_cpu_set_watchpoint(0, block + 8, 1, ESP_WATCHPOINT_STORE), ESP_OK);
  const uintptr_t before = here();
  block[8] = 1;
  CHECK_BETWEEN(before, accessed_by[0], here());
  CHECK_EQ(block[8], 1);
  CHECK_EQ(fault.accessed_by.task, nullptr);
  CHECK_TEXT(fault.block.allocated_by.task, "main");

  CHECK_EQ(esp_cpu_set_watchpoint(0, block + 8, 1, ESP_WATCHPOINT_STORE), ESP_OK);
  const uintptr_t before_call = here();
  memset(block, 2, 16);
  CHECK_BETWEEN(before_call, accessed_by[1], here());
  heap_caps_free(block);
}

TRAP_TEST(the_place_of_a_hit_gives_its_kind, heapvet_watchpoint_trap) {
  static unsigned char outside;
  unsigned char* live = allocate(16);
  unsigned char* freed = allocate(16);
  heap_caps_free(freed);
  const struct {
    unsigned char* address;
    heapvet_fault_kind_t kind;
    void* block;
  } places[] = {{live + 3, HEAPVET_FAULT_WATCHPOINT, live},
                {live - 1, HEAPVET_FAULT_UNDERFLOW, live},
                {live + 17, HEAPVET_FAULT_OVERFLOW, live},
                {live - BYTES_BEFORE_DATA - 1, HEAPVET_FAULT_HEAP_STRUCTURE, nullptr},
                {freed + 2, HEAPVET_FAULT_USE_AFTER_FREE, freed},
                {freed + 1000, HEAPVET_FAULT_USE_AFTER_FREE, nullptr},
                {&outside, HEAPVET_FAULT_WATCHPOINT, nullptr}};
  for (const auto& [address, kind, block] : places) {
    CHECK_EQ(esp_cpu_set_watchpoint(0, address, 1, ESP_CPU_WATCHPOINT_STORE), ESP_OK);
    rewrite(address);
    check_fault(kind, HEAPVET_IN_WRITE, address, block);
  }
  heap_caps_free(live);
}

TRAP_TEST(each_watchpoint_has_its_own_address_and_trigger, heapvet_watchpoint_trap) {
  static volatile uint32_t words[4];
  void* first = const_cast<uint32_t*>(&words[0]);
  void* second = const_cast<uint32_t*>(&words[1]);
  CHECK_EQ(esp_cpu_set_watchpoint(0, first, 4, ESP_CPU_WATCHPOINT_LOAD), ESP_OK);
  CHECK_EQ(esp_set_watchpoint(1, opaque(second) + 1, 4, ESP_WATCHPOINT_ACCESS), ESP_OK);
  words[0] = 7;
  words[2] = 7;
  CHECK_EQ(forget_faults(), 0);
  CHECK_EQ(words[1], 0);
  check_fault(HEAPVET_FAULT_WATCHPOINT, HEAPVET_IN_READ, second, nullptr);
  CHECK_EQ(words[0], 7);
  check_fault(HEAPVET_FAULT_WATCHPOINT, HEAPVET_IN_READ, first, nullptr);
  CHECK_EQ(esp_cpu_set_watchpoint(0, first, 4, ESP_CPU_WATCHPOINT_ACCESS), ESP_OK);
  CHECK_EQ(esp_cpu_clear_watchpoint(0), ESP_OK);
  words[0] = 8;
}

TRAP_TEST(a_users_handler_names_a_block_only_when_it_can_tell, own_handler) {
  unsigned char* blocks[] = {allocate(8), allocate(8)};
  CHECK_EQ(heapvet_watch_tail(1, blocks[1]), ESP_OK);
  asm volatile("c.ebreak");
  CHECK_EQ(forget_faults(), 0);
  rewrite(blocks[1] + 8);
  check_fault(HEAPVET_FAULT_OVERFLOW, HEAPVET_IN_WRITE, blocks[1] + 8, blocks[1]);
  CHECK_EQ(heapvet_watch_tail(0, blocks[0]), ESP_OK);
  CHECK_EQ(heapvet_watch_tail(1, blocks[1]), ESP_OK);
  rewrite(blocks[1] + 8);
  check_fault(HEAPVET_FAULT_WATCHPOINT, HEAPVET_IN_WRITE, nullptr, nullptr);
  heap_caps_free(blocks[0]);
  heap_caps_free(blocks[1]);
}

TEST(bad_watchpoints_are_refused) {
  alignas(128) static char memory[128];
  const auto store = ESP_WATCHPOINT_STORE;
  CHECK_EQ(esp_cpu_set_watchpoint(-1, memory, 4, store), ESP_ERR_INVALID_ARG);
  CHECK_EQ(esp_cpu_set_watchpoint(2, memory, 4, store), ESP_ERR_INVALID_ARG);
  CHECK_EQ(esp_cpu_set_watchpoint(0, memory, 0, store), ESP_ERR_INVALID_ARG);
  CHECK_EQ(esp_cpu_set_watchpoint(0, memory, 3, store), ESP_ERR_INVALID_ARG);
  CHECK_EQ(esp_cpu_set_watchpoint(0, memory + 2, 4, store), ESP_ERR_INVALID_ARG);
  CHECK_EQ(esp_set_watchpoint(0, memory, 128, store), ESP_ERR_INVALID_ARG);
  CHECK_EQ(esp_set_watchpoint(0, memory, 4, 3), ESP_ERR_INVALID_ARG);
  CHECK_EQ(esp_cpu_clear_watchpoint(2), ESP_ERR_INVALID_ARG);
  // QEMU has no ranges.
  CHECK_EQ(esp_cpu_set_watchpoint(0, memory, 64, store), ESP_ERR_NOT_SUPPORTED);
}

// The assembler encodes each instruction, and a word beside it says what it touches.
asm(R"(
  .macro access base, offset, size, is_write, instruction:vararg
    \instruction
    .balign 4, 0
    .word \base, \offset, \size, \is_write
  .endm
  .pushsection .rodata.accesses, "a"
  .option push
  .option arch, +d
  .option norelax
  .balign 4
known_accesses:
  access 5, -2047, 1, 1, sb a0, -2047(t0)
  access 31, 1366, 2, 0, lhu a0, 1366(t6)
  access 10, 0, 4, 1, amoadd.w a1, a2, (a0)
  access 10, 0, 4, 0, lr.w a1, (a0)
  access 6, -8, 8, 1, fsd f0, -8(t1)
  access 9, 84, 4, 1, c.sw a0, 84(s1)
  access 15, 40, 4, 0, c.lw a0, 40(a5)
  access 8, 168, 8, 0, c.fld f8, 168(s0)
  access 2, 148, 4, 1, c.swsp a0, 148(sp)
  access 2, 108, 4, 0, c.lwsp a0, 108(sp)
  access 2, 328, 8, 1, c.fsdsp f0, 328(sp)
  access 2, 424, 8, 0, c.fldsp f0, 424(sp)
  .option pop
  .popsection
)");
extern "C" const uint32_t known_accesses[12][5];

TEST(loads_and_stores_are_decoded_as_the_assembler_encodes_them) {
  for (const auto& [instruction, base, offset, size, is_write] : known_accesses) {
    const auto access = heapvet::riscv::decode_access(instruction);
    CHECK(access.has_value());
    CHECK_EQ(access->base, base);
    CHECK_EQ(access->offset, offset);
    CHECK_EQ(access->size, size);
    CHECK_EQ(access->is_write, is_write);
  }
}
