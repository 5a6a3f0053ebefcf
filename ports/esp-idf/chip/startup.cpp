// The heap's step in ESP-IDF's start-up.
#include "esp_heap_caps_init.h"
#include "esp_log.h"
#include "esp_private/startup_internal.h"
#include "runtime/api/platform.hpp"

void heapvet::Platform::on_boot_heap([[maybe_unused]] Range memory,
                                     [[maybe_unused]] const char* type_name) {
  ESP_EARLY_LOGI("heap_init", "At %08X len %08X (%d KiB): %s", static_cast<unsigned>(memory.start),
                 static_cast<unsigned>(memory.size()), static_cast<int>(memory.size() / 1024),
                 type_name);
}

// On core 0, before the C library (102) and PSRAM (103).
ESP_SYSTEM_INIT_FN(init_heap, CORE, 1U << 0, 100) {
  ESP_EARLY_LOGI("heap_init", "Initializing. RAM available for dynamic allocation:");
  heap_caps_init();
  return ESP_OK;
}

/// Nothing calls into this file, so the link asks for this by name.
extern "C" void heapvet_link_startup() {}
