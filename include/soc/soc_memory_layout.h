#pragma once

#include "heap_memory_layout.h"

#if defined(ESP_PLATFORM) && !defined(CONFIG_IDF_TARGET_LINUX)
#include "esp_memory_utils.h"
#endif
