// The kernel's headers, and what this port needs of their configuration.
#pragma once

#include <FreeRTOS.h>
#include <task.h>

#if !defined(HEAPVET_TASK_CREATE)
#error "heapvet needs #include \"heapvet_freertos_hooks.h\" at the end of FreeRTOSConfig.h"
#elif configRECORD_STACK_HIGH_ADDRESS != 1
#error "heapvet needs configRECORD_STACK_HIGH_ADDRESS to be 1 in FreeRTOSConfig.h"
#elif INCLUDE_xTaskGetCurrentTaskHandle != 1 && configUSE_MUTEXES != 1
#error "heapvet needs INCLUDE_xTaskGetCurrentTaskHandle to be 1 in FreeRTOSConfig.h"
#elif INCLUDE_xTaskGetSchedulerState != 1 && configUSE_TIMERS != 1
#error "heapvet needs INCLUDE_xTaskGetSchedulerState to be 1 in FreeRTOSConfig.h"
#elif configNUMBER_OF_CORES > 1
#error "heapvet's FreeRTOS port locks one core only, and configNUMBER_OF_CORES is more than 1"
#elif portUSING_MPU_WRAPPERS == 1
#error "heapvet's FreeRTOS port does not serve the kernel's MPU ports"
#endif
