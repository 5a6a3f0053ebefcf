/* ESP-IDF's path for the kernel's own header. There it brings in the heap's too. */
#pragma once

#include <FreeRTOS.h>

#include "esp_heap_caps.h"
