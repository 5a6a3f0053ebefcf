/* The stand-in for FreeRTOS. */
#include <sched.h>
#include <stdlib.h>

#include "stand_in.h"

TaskHandle_t volatile pxCurrentTCBs[2];
int stand_in_scheduler_state = taskSCHEDULER_NOT_STARTED;
static _Thread_local int own_core;

void stand_in_run(int core, StaticTask_t* task) {
  own_core = core;
  pxCurrentTCBs[core] = task;
}

int esp_cpu_get_core_id(void) {
  return own_core;
}

int xTaskGetSchedulerState(void) {
  return stand_in_scheduler_state;
}

TaskHandle_t xTaskGetCurrentTaskHandle(void) {
  return pxCurrentTCBs[own_core];
}

const char* pcTaskGetName(TaskHandle_t task) {
  return task->ucDummy7;
}

bool xPortCanYield(void) {
  return true;
}

void vPortTCBPreDeleteHook(void* task) {
  ((StaticTask_t*)task)->ucDummy1 = task;
}

void vPortCancelThread(void* task) {
  vPortTCBPreDeleteHook(task);
}

void portENTER_CRITICAL_SAFE(portMUX_TYPE* mux) {
  int owner = 0;
  while (!__atomic_compare_exchange_n(&mux->owner, &owner, own_core + 1, false, __ATOMIC_ACQUIRE,
                                      __ATOMIC_RELAXED) &&
         owner != own_core + 1) {
    owner = 0;
    sched_yield();
  }
  ++mux->depth;
  ++mux->entries;
}

void portEXIT_CRITICAL_SAFE(portMUX_TYPE* mux) {
  if (__atomic_load_n(&mux->owner, __ATOMIC_RELAXED) != own_core + 1) {
    abort();
  }
  if (--mux->depth == 0) {
    __atomic_store_n(&mux->owner, 0, __ATOMIC_RELEASE);
  }
}
