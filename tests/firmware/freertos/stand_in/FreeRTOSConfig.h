/* The configuration that the tests give the stand-in kernel. */
#pragma once

#include <stddef.h>

#define configTICK_RATE_HZ 250
#define configINITIAL_TICK_COUNT 0xfffffff0U
#define configMAX_TASK_NAME_LEN 20
#define configTOTAL_HEAP_SIZE ((size_t)(64 * 1024))
#define configAPPLICATION_ALLOCATED_HEAP 1
#define configUSE_MALLOC_FAILED_HOOK 1
#define configHEAP_CLEAR_MEMORY_ON_FREE 1
#define configHEAPVET_MAX_TASKS 4

#ifdef __cplusplus
extern "C" {
#endif
void record_malloc(void* pointer, size_t size);
void record_free(void* pointer, size_t size);
#ifdef __cplusplus
}
#endif
#define traceMALLOC(pointer, size) record_malloc(pointer, size)
#define traceFREE(pointer, size) record_free(pointer, size)

#ifndef STAND_IN_WITHOUT_HOOKS
#include "heapvet_freertos_hooks.h"
#endif
