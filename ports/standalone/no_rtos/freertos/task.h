/* Not FreeRTOS: only the names of it that the heap API uses, for systems without it. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include "freertos/FreeRTOS.h"

#ifdef __cplusplus
extern "C" {
#endif

/** On a host, this is a pthread_t. */
typedef struct tskTaskControlBlock* TaskHandle_t;

TaskHandle_t xTaskGetCurrentTaskHandle(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
