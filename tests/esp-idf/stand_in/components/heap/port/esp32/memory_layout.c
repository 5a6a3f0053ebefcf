/* The stand-in's memory map, in the place where ESP-IDF has a chip's. */
#include "esp_heap_caps.h"
#include "heap_memory_layout.h"

enum { common = MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL | MALLOC_CAP_8BIT | MALLOC_CAP_32BIT };

const soc_memory_type_desc_t soc_memory_types[] = {
    {"DRAM", {common, 0, 0}},
    {"D/IRAM", {0, common | MALLOC_CAP_EXEC, 0}},
    {"RTCRAM", {MALLOC_CAP_RTCRAM, 0, common | MALLOC_CAP_EXEC}},
};
const size_t soc_memory_type_count = 3;

const soc_memory_region_t soc_memory_regions[] = {
    {0x3FF80000, 0x2000, 2, 0x400C0000, false},
    {0x3FFC0000, 0x10000, 0, 0, false},
    {0x3FFD0000, 0x10000, 0, 0, false},
    {0x3FFE0000, 0x20000, 1, 0x400BFFFC, true},
};
const size_t soc_memory_region_count = 4;
