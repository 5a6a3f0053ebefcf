// What a host-based trace needs: a clock for both cores, a way to wait, and app_trace as its link.
#include <algorithm>

#include "esp_idf_version.h"
#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "runtime/api/platform.hpp"

#if defined(HEAPVET_HAS_APP_TRACE)
#include "esp_app_trace.h"
#endif

namespace heapvet {

std::uint64_t Platform::uptime_us() {
  return static_cast<std::uint64_t>(esp_timer_get_time());
}

void Platform::wait_briefly() {
  vTaskDelay(1);
}

#if defined(HEAPVET_HAS_APP_TRACE)

namespace {

/// Before ESP-IDF 6, each call names its destination first.
template <class Result, class... Parameters>
Result call_app_trace(Result (*function)(Parameters...), auto... arguments) {
#if ESP_IDF_VERSION_MAJOR >= 6
  return function(arguments...);
#elif defined(CONFIG_APPTRACE_DEST_JTAG)
  return function(ESP_APPTRACE_DEST_JTAG, arguments...);
#else
  return function(ESP_APPTRACE_DEST_UART, arguments...);
#endif
}

std::ptrdiff_t write_to_app_trace(const void* data, std::size_t size, void* /*context*/) {
  // It takes all of a piece or none, and its UART has little room.
  constexpr std::size_t piece_bytes = 64;
  constexpr std::uint32_t timeout_us = 100;
  // With no host it would write over what nobody has read.
  if (!call_app_trace(esp_apptrace_host_is_connected)) {
    return 0;
  }
  const auto piece = static_cast<std::uint32_t>(std::min(size, piece_bytes));
  const esp_err_t error = call_app_trace(esp_apptrace_write, data, piece, timeout_us);
  if (error == ESP_OK) {
    return static_cast<std::ptrdiff_t>(piece);
  }
  return error == ESP_ERR_NO_MEM || error == ESP_ERR_TIMEOUT ? 0 : -1;
}

void flush_app_trace(void* /*context*/) {
  // It waits with interrupts off, so stay well short of the interrupt watchdog's 300 ms.
  constexpr std::uint32_t timeout_us = 100'000;
  call_app_trace(esp_apptrace_flush, timeout_us);
}

}  // namespace

TraceLink Platform::default_trace_link() {
  return {write_to_app_trace, flush_app_trace};
}

#else

TraceLink Platform::default_trace_link() {
  return {};
}

#endif

}  // namespace heapvet
