/* Outside ESP-IDF there is one kind of memory for code and one for data. */
#pragma once

#define IRAM_ATTR
#define DRAM_ATTR
#define EXT_RAM_BSS_ATTR
