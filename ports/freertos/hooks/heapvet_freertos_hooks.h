/* Include this at the end of FreeRTOSConfig.h. It has the kernel tell heapvet of every task that is
 * created or deleted.
 *
 * If a trace recorder owns traceTASK_CREATE and traceTASK_DELETE, define
 * HEAPVET_FREERTOS_OWN_TRACE_MACROS first, and add HEAPVET_TASK_CREATE(tcb) and
 * HEAPVET_TASK_DELETE(tcb) to them. */
#pragma once
/* NOLINTBEGIN(modernize-*,bugprone-macro-parentheses): this header is C. */

/* Each of these is off by default. */
#ifndef configRECORD_STACK_HIGH_ADDRESS
#define configRECORD_STACK_HIGH_ADDRESS 1
#endif
#ifndef INCLUDE_xTaskGetCurrentTaskHandle
#define INCLUDE_xTaskGetCurrentTaskHandle 1
#endif
#ifndef INCLUDE_xTaskGetSchedulerState
#define INCLUDE_xTaskGetSchedulerState 1
#endif
#ifndef INCLUDE_xTaskGetIdleTaskHandle
#define INCLUDE_xTaskGetIdleTaskHandle 1
#endif
#ifndef INCLUDE_vTaskDelay
#define INCLUDE_vTaskDelay 1
#endif

/* A port's assembly files include the configuration too. */
#ifndef __ASSEMBLER__
#ifdef __cplusplus
extern "C" {
#endif
void heapvet_freertos_task_created(const void* task);
void heapvet_freertos_task_deleted(const void* task);
#ifdef __cplusplus
}
#endif
#endif

/* heapvet reads a task's stack through StaticTask_t, the public mirror of the kernel's private
 * record. Only here are both in sight, so this is where a mismatch stops the build. */
#define HEAPVET_TASK_MIRRORS(tcb, field, mirror) \
  (__builtin_offsetof(__typeof__(*(tcb)), field) == __builtin_offsetof(StaticTask_t, mirror))
#define HEAPVET_TASK_CREATE(tcb)                                                             \
  do {                                                                                       \
    __extension__ _Static_assert(HEAPVET_TASK_MIRRORS(tcb, pxTopOfStack, pxDummy1) &&        \
                                     HEAPVET_TASK_MIRRORS(tcb, pxStack, pxDummy6) &&         \
                                     HEAPVET_TASK_MIRRORS(tcb, pxEndOfStack, pxDummy8),      \
                                 "heapvet does not know the layout of this kernel's tasks"); \
    heapvet_freertos_task_created(tcb);                                                      \
  } while (0)
#define HEAPVET_TASK_DELETE(tcb) heapvet_freertos_task_deleted(tcb)

#ifndef HEAPVET_FREERTOS_OWN_TRACE_MACROS
#if defined(traceTASK_CREATE) || defined(traceTASK_DELETE)
#error "traceTASK_CREATE or traceTASK_DELETE is taken: see the top of heapvet_freertos_hooks.h"
#endif
#define traceTASK_CREATE(tcb) HEAPVET_TASK_CREATE(tcb)
#define traceTASK_DELETE(tcb) HEAPVET_TASK_DELETE(tcb)
#endif
/* NOLINTEND(modernize-*,bugprone-macro-parentheses) */
