/* The chip's memory map, which heap_caps_init makes heaps from. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "sdkconfig.h"

#ifdef __cplusplus
extern "C" {
#endif

#define SOC_MEMORY_TYPE_NO_PRIOS 3

typedef struct {
  const char* name;
  uint32_t caps[SOC_MEMORY_TYPE_NO_PRIOS];
} soc_memory_type_desc_t;

typedef struct {
  intptr_t start;
  size_t size;
  /** An index into soc_memory_types. */
  size_t type;
  /** Where the instruction bus sees it, or 0. */
  intptr_t iram_address;
  /** It waits for heap_caps_enable_nonos_stack_heaps. */
  bool startup_stack;
} soc_memory_region_t;

typedef struct {
  intptr_t start;
  intptr_t end;
} soc_reserved_region_t;

extern const soc_memory_type_desc_t soc_memory_types[];
extern const size_t soc_memory_type_count;
extern const soc_memory_region_t soc_memory_regions[];
extern const size_t soc_memory_region_count;

/* Without ESP-IDF's linker script, only a section named like a C identifier has known bounds. */
#if defined(ESP_PLATFORM) && !defined(CONFIG_IDF_TARGET_LINUX)
#define HEAPVET_RESERVED_SECTION ".reserved_memory_address"
#else
#define HEAPVET_RESERVED_SECTION "heapvet_reserved"
#endif

/** At file scope: keeps the memory from START up to END out of the heap. */
#define SOC_RESERVE_MEMORY_REGION(START, END, NAME)                                             \
  __attribute__((                                                                               \
      section(HEAPVET_RESERVED_SECTION), used,                                                  \
      aligned(sizeof(intptr_t)))) static soc_reserved_region_t reserved_region_##NAME = {START, \
                                                                                         END};

/** How many entries soc_get_available_memory_regions may write. */
size_t soc_get_available_memory_region_max_count(void);
/** The regions less the reservations, without pieces of 16 bytes or fewer. Returns their number. */
size_t soc_get_available_memory_regions(soc_memory_region_t* regions);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
