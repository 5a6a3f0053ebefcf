// Lock, tasks, console and the hardware's alignment.
#include "runtime/api/platform.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>

#include "esp_log.h"
#include "esp_rom_sys.h"
#include "esp_system.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "heapvet.h"
#include "ports/esp-idf/chip/flash_cache.hpp"

// NOLINTBEGIN(readability-identifier-naming, modernize-avoid-c-arrays): these are ESP-IDF's.
extern "C" {
void esp_heap_adjust_alignment_to_hw(size_t* alignment, size_t* size, uint32_t* caps);
/// xTaskGetCurrentTaskHandle and pcTaskGetName may be in flash, so we read what they would.
extern TaskHandle_t volatile pxCurrentTCBs[];
void __real_vPortTCBPreDeleteHook(void* task);

/// The kernel calls this for every task that it deletes, a static one too.
void __wrap_vPortTCBPreDeleteHook(void* task) {
  __real_vPortTCBPreDeleteHook(task);
  heapvet_task_deleted(task);
}
}
// NOLINTEND(readability-identifier-naming, modernize-avoid-c-arrays)

namespace heapvet {
namespace {

portMUX_TYPE the_mux = portMUX_INITIALIZER_UNLOCKED;

}  // namespace

Platform::LockState Platform::lock(void* mux) {
  portENTER_CRITICAL_SAFE(static_cast<portMUX_TYPE*>(mux));
  return {};
}

void Platform::unlock(void* mux, LockState /*state*/) {
  portEXIT_CRITICAL_SAFE(static_cast<portMUX_TYPE*>(mux));
}

Platform::LockState Platform::lock() {
  return lock(&the_mux);
}

void Platform::unlock(LockState state) {
  unlock(&the_mux, state);
}

void Platform::capture_stack(const Origin& origin, std::span<Address> frames) {
  Stack::capture_stack(origin, frames);
}

Address Platform::current_task() {
  // The kernel has a current task as soon as one is created.
  return xTaskGetSchedulerState() == taskSCHEDULER_NOT_STARTED ? 0
                                                               : address_of(pxCurrentTCBs[core()]);
}

const char* Platform::current_task_name() {
  // StaticTask_t is the kernel's public twin of a task's record.
  const auto* task = static_cast<const StaticTask_t*>(pointer_to(current_task()));
  return task != nullptr ? reinterpret_cast<const char*>(task->ucDummy7) : nullptr;
}

#if !defined(CONFIG_IDF_TARGET_ARCH_XTENSA)
Range idf::current_task_stack() {
  const auto* task = reinterpret_cast<const StaticTask_t*>(pxCurrentTCBs[Platform::core()]);
  return task != nullptr ? Range{address_of(task->pxDummy6), address_of(task->pxDummy8)} : Range{};
}
#endif

std::uint64_t Platform::uptime_ms() {
  return esp_log_timestamp();
}

/// The kernel does not say which one.
int Platform::current_interrupt() {
  return xPortInIsrContext() ? 0 : -1;
}

/// Also guards the calls into flash: stdio, and the explanation of a failure. Not everyone who
/// turns the cache off suspends the scheduler.
bool Platform::can_wait() {
  return xTaskGetSchedulerState() == taskSCHEDULER_RUNNING && xPortCanYield() &&
         !idf::is_flash_cache_off();
}

void Platform::write(Channel channel, std::string_view text) {
  // stdio takes a mutex, which only a running task may do.
  if (channel == Channel::standard_output && can_wait()) {
    std::fwrite(text.data(), 1, text.size(), stdout);
    return;
  }
  while (!text.empty()) {
    std::array<char, 64> piece{};
    const std::size_t size = std::min(text.size(), piece.size() - 1);
    std::copy_n(text.data(), size, piece.data());
    esp_rom_printf("%s", piece.data());
    text.remove_prefix(size);
  }
}

void Platform::abort(const char* message) {
  if (*message == '\0') {
    std::abort();
  }
  esp_system_abort(message);
}

void Platform::adjust(Request& request) {
  const std::size_t asked = request.size;
  request.alignment = std::max(request.alignment, malloc_alignment);
  esp_heap_adjust_alignment_to_hw(&request.alignment, &request.size, &request.caps);
  if (idf::ram_alias.is_reversed && (request.caps & MALLOC_CAP_EXEC) != 0) {
    // With whole units before the link, the code's address is aligned as the data's is.
    request.size = align_up(request.size, request.alignment) + reversed_link_bytes;
    request.size = request.size > reversed_link_bytes ? request.size : 0;
  }
  // Rounding a huge size wraps it around, and such a request must fail.
  request.size = std::max(request.size, asked);
}

}  // namespace heapvet
