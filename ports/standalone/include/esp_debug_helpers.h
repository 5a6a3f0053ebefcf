/* Where ESP-IDF 4 declares esp_set_watchpoint. */
#pragma once

#include "esp_cpu.h"
