/* An older name of esp_cpu.h. */
#pragma once

#include "esp_cpu.h"
