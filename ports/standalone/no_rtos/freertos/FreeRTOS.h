/* Not FreeRTOS: only the names of it that the heap API uses, for systems without it. */
#pragma once

#include "esp_heap_caps.h"

#define configMAX_TASK_NAME_LEN 16
