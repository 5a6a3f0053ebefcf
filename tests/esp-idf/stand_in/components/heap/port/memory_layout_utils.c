/* The stand-in reserves nothing. */
#include <string.h>

#include "heap_memory_layout.h"

size_t soc_get_available_memory_region_max_count(void) {
  return soc_memory_region_count;
}

size_t soc_get_available_memory_regions(soc_memory_region_t* regions) {
  memcpy(regions, soc_memory_regions, soc_memory_region_count * sizeof *regions);
  return soc_memory_region_count;
}
