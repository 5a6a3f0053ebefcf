/* Where ESP-IDF 3 declares esp_set_watchpoint. */
#pragma once

#include "esp_cpu.h"
