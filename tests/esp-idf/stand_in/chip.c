/* The stand-in for the chip and its ROM. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "esp_heap_caps.h"
#include "stand_in.h"

bool stand_in_is_cache_off;
bool stand_in_is_in_interrupt;
uintptr_t stand_in_stack_pointer;
void (*stand_in_spill)(void);

void stand_in_power_on(void) {
  void* start = (void*)SOC_RTC_DRAM_LOW;
  if (mmap(start, SOC_RTC_IRAM_HIGH - SOC_RTC_DRAM_LOW, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != start) {
    esp_system_abort("the chip's addresses are taken");
  }
}

uint32_t esp_cpu_get_cycle_count(void) {
  return 0;
}

void* esp_cpu_get_sp(void) {
  return (void*)stand_in_stack_pointer;
}

bool esp_stack_ptr_is_sane(uint32_t stack_pointer) {
  return stack_pointer >= stand_in_stack_start + 16 && stack_pointer <= stand_in_stack_end &&
         stack_pointer % 16 == 0;
}

bool esp_ptr_executable(const void* pointer) {
  return (uintptr_t)pointer >= 0x40000000 && (uintptr_t)pointer < 0x40400000;
}

bool spi_flash_cache_enabled(void) {
  return !stand_in_is_cache_off;
}

void xthal_window_spill(void) {
  if (stand_in_spill != NULL) {
    stand_in_spill();
  }
}

uint32_t esp_log_timestamp(void) {
  return 0;
}

void esp_system_abort(const char* message) {
  puts(message);
  fflush(stdout);
  abort();
}

/* Cache lines of 64 bytes. */
void esp_heap_adjust_alignment_to_hw(size_t* alignment, size_t* size, uint32_t* caps) {
  if ((*caps & MALLOC_CAP_CACHE_ALIGNED) != 0) {
    *alignment = *alignment > 64 ? *alignment : 64;
    *size = (*size + *alignment - 1) & ~(*alignment - 1);
    *caps &= ~(uint32_t)MALLOC_CAP_CACHE_ALIGNED;
  }
}

int64_t esp_timer_get_time(void) {
  static int64_t now;
  return ++now;
}

bool xPortInIsrContext(void) {
  return stand_in_is_in_interrupt;
}

stand_in_host_t stand_in_host;

void vTaskDelay(uint32_t ticks) {
  stand_in_host.is_connected = ticks != 0;
}

bool esp_apptrace_host_is_connected(esp_apptrace_dest_t destination) {
  return destination == ESP_APPTRACE_DEST_JTAG && stand_in_host.is_connected;
}

esp_err_t esp_apptrace_write(esp_apptrace_dest_t destination, const void* data, uint32_t size,
                             uint32_t timeout_us) {
  static unsigned calls;
  if (!esp_apptrace_host_is_connected(destination) || timeout_us == UINT32_MAX ||
      size > sizeof stand_in_host.bytes - stand_in_host.written) {
    esp_system_abort("app_trace would lose data or block");
  }
  if (stand_in_host.failure != ESP_OK || ++calls % 3 == 0) {
    return stand_in_host.failure != ESP_OK ? stand_in_host.failure : ESP_ERR_NO_MEM;
  }
  memcpy(stand_in_host.bytes + stand_in_host.written, data, size);
  stand_in_host.written += size;
  return ESP_OK;
}

esp_err_t esp_apptrace_flush(esp_apptrace_dest_t destination, uint32_t timeout_us) {
  (void)destination, (void)timeout_us;
  stand_in_host.flushed = stand_in_host.written;
  return ESP_OK;
}
