/* Not FreeRTOS: a stand-in with the few names of it that heapvet's port uses. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stddef.h>
#include <stdint.h>

#include "FreeRTOSConfig.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef long BaseType_t;
typedef unsigned long UBaseType_t;
typedef uint32_t TickType_t;
typedef uintptr_t StackType_t;

/* More than malloc's on any target, so that the tests can tell them apart. */
#define portBYTE_ALIGNMENT 32

#if defined(__arm__)
#define configASSERT_DEFINED 1
/** Interrupts of a lower number are never masked. */
#define STAND_IN_KERNEL_PRIORITY 0x80
UBaseType_t stand_in_swap_mask(UBaseType_t mask);
void stand_in_check_priority(void);
#define portSET_INTERRUPT_MASK_FROM_ISR() stand_in_swap_mask(STAND_IN_KERNEL_PRIORITY)
#define portCLEAR_INTERRUPT_MASK_FROM_ISR(mask) (void)stand_in_swap_mask(mask)
#define portASSERT_IF_INTERRUPT_PRIORITY_INVALID() stand_in_check_priority()
#endif

typedef struct {
  void* pxDummy1;
  void* pxDummy6;
  void* pxDummy8;
} StaticTask_t;

typedef struct {
  uint8_t* pucStartAddress;
  size_t xSizeInBytes;
} HeapRegion_t;

typedef struct {
  size_t xAvailableHeapSpaceInBytes;
  size_t xSizeOfLargestFreeBlockInBytes;
  size_t xSizeOfSmallestFreeBlockInBytes;
  size_t xNumberOfFreeBlocks;
  size_t xMinimumEverFreeBytesRemaining;
  size_t xNumberOfSuccessfulAllocations;
  size_t xNumberOfSuccessfulFrees;
} HeapStats_t;

void* pvPortMalloc(size_t size);
void* pvPortCalloc(size_t count, size_t size);
void vPortFree(void* pointer);
void vPortDefineHeapRegions(const HeapRegion_t* regions);
void vPortGetHeapStats(HeapStats_t* stats);
void xPortResetHeapMinimumEverFreeHeapSize(void);
void vPortHeapResetState(void);
void vApplicationMallocFailedHook(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
