// Where the heap's memory comes from, as with heap_5.c. Only a program that calls this links it.
#include "ports/freertos/kernel.hpp"
#include "ports/freertos/memory.hpp"

void heapvet::freertos::add_static_memory() {}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
void vPortDefineHeapRegions(const HeapRegion_t* const regions) {
  for (const HeapRegion_t* region = regions; region->xSizeInBytes != 0; ++region) {
    const heapvet::Address start = heapvet::address_of(region->pucStartAddress);
    heapvet::freertos::add_memory({start, start + region->xSizeInBytes}, __func__);
  }
}
