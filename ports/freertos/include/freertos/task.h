/* ESP-IDF's path for the kernel's own header. */
#pragma once

#include <FreeRTOS.h>
#include <task.h>
