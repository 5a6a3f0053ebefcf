#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "task.h"

static StandInTask* current;
static StandInTask* idle;
static bool has_started;
static int suspensions;
static uint64_t clock_ticks = configINITIAL_TICK_COUNT;

TaskHandle_t xTaskGetCurrentTaskHandle(void) {
  return current;
}

BaseType_t xTaskGetSchedulerState(void) {
  if (!has_started) {
    return taskSCHEDULER_NOT_STARTED;
  }
  return suspensions != 0 ? taskSCHEDULER_SUSPENDED : taskSCHEDULER_RUNNING;
}

const char* pcTaskGetName(TaskHandle_t task) {
  return task->name;
}

void vTaskInternalSetTimeOutState(TimeOut_t* now) {
  now->xOverflowCount = (BaseType_t)(clock_ticks >> 32);
  now->xTimeOnEntering = (TickType_t)clock_ticks;
}

void vTaskSuspendAll(void) {
  ++suspensions;
}

BaseType_t xTaskResumeAll(void) {
  --suspensions;
  return 0;
}

TaskHandle_t xTaskGetIdleTaskHandle(void) {
  return idle;
}

void vTaskDelay(TickType_t ticks) {
  stand_in_add_ticks(ticks);
}

void stand_in_create(StandInTask* task, const char* name) {
  const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
  *task = (StandInTask){(void*)here, (StackType_t*)(here - 8192), (StackType_t*)(here + 512), name};
  // As in the kernel, a task is current before the scheduler starts.
  current = has_started ? current : task;
  idle = strcmp(name, "IDLE") == 0 ? task : idle;
  traceTASK_CREATE(task);
}

void stand_in_delete(StandInTask* task) {
  traceTASK_DELETE(task);
}

void stand_in_switch_to(StandInTask* task) {
  current = task;
  has_started = task != NULL;
  clock_ticks = has_started ? clock_ticks : configINITIAL_TICK_COUNT;
#if defined(__riscv)
  __asm__ volatile("csrsi mstatus, 8");
#endif
}

void stand_in_add_ticks(TickType_t ticks) {
  clock_ticks += ticks;
}

#if defined(__riscv)

/// On a stack of its own, with interrupts off.
void stand_in_interrupt(void (*handler)(void)) {
  static _Alignas(16) char stack[4096];
  __asm__ volatile(
      "csrrci s2, mstatus, 8\n"
      "mv s1, sp\n"
      "mv sp, %0\n"
      "jalr %1\n"
      "mv sp, s1\n"
      "csrw mstatus, s2"
      :
      : "r"(stack + sizeof stack), "r"(handler)
      : "memory", "ra", "s1", "s2", "t0", "t1", "t2", "t3", "t4", "t5", "t6", "a0", "a1", "a2",
        "a3", "a4", "a5", "a6", "a7");
}

#elif defined(__arm__)

static volatile uint8_t* const pendsv_priority = (volatile uint8_t*)0xe000ed22;
static void (*volatile pending_handler)(void);

UBaseType_t stand_in_swap_mask(UBaseType_t mask) {
  UBaseType_t before = 0;
  __asm__ volatile("mrs %0, basepri\nmsr basepri, %1\nisb" : "=&r"(before) : "r"(mask) : "memory");
  return before;
}

void stand_in_check_priority(void) {
  if (*pendsv_priority < STAND_IN_KERNEL_PRIORITY) {
    puts("An interrupt above the kernel's priority has used the heap");
    exit(EXIT_FAILURE);
  }
}

void arm_pendsv_isr(void) {
  pending_handler();
}

/// It waits while the kernel's interrupts are masked.
void stand_in_interrupt(void (*handler)(void)) {
  pending_handler = handler;
  *pendsv_priority = STAND_IN_KERNEL_PRIORITY;
  *(volatile uint32_t*)0xe000ed04 = 1U << 28;
  __asm__ volatile("dsb\nisb" : : : "memory");
}

#endif
