/* Not FreeRTOS: a stand-in with no scheduler. A test says which task runs and what time it is. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include "FreeRTOS.h"

#ifdef __cplusplus
extern "C" {
#endif

#define taskSCHEDULER_SUSPENDED 0
#define taskSCHEDULER_NOT_STARTED 1
#define taskSCHEDULER_RUNNING 2

typedef struct tskTaskControlBlock {
  void* pxTopOfStack;
  StackType_t* pxStack;
  StackType_t* pxEndOfStack;
  const char* name;
} StandInTask;
typedef StandInTask* TaskHandle_t;

typedef struct {
  BaseType_t xOverflowCount;
  TickType_t xTimeOnEntering;
} TimeOut_t;

TaskHandle_t xTaskGetCurrentTaskHandle(void);
BaseType_t xTaskGetSchedulerState(void);
const char* pcTaskGetName(TaskHandle_t task);
void vTaskInternalSetTimeOutState(TimeOut_t* now);
void vTaskSuspendAll(void);
BaseType_t xTaskResumeAll(void);
TaskHandle_t xTaskGetIdleTaskHandle(void);
/** Moves the clock on. */
void vTaskDelay(TickType_t ticks);
#define taskYIELD() (void)0

/** Every task runs on the caller's stack. */
void stand_in_create(StandInTask* task, const char* name);
void stand_in_delete(StandInTask* task);
/** NULL stops the scheduler, and sets the clock back. */
void stand_in_switch_to(StandInTask* task);
void stand_in_add_ticks(TickType_t ticks);
/** Runs `handler` as the kernel runs an interrupt's. Only on a chip. */
void stand_in_interrupt(void (*handler)(void));

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
