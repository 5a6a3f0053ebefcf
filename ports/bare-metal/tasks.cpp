// Without a scheduler, the tasks are the main program and the interrupts.
#include <array>

#include "freertos/task.h"
#include "runtime/api/platform.hpp"

namespace heapvet {

const char* Platform::current_task_name() {
  std::uint32_t number = Cpu::interrupt();
  if (number == 0) {
    return "main";
  }
  if constexpr (!Cpu::numbers_interrupts) {
    return "interrupt";
  }
  static constinit std::array<char, sizeof "interrupt 511"> name{"interrupt "};
  char* digit = &name[sizeof "interrupt" + (number > 9 ? 1 : 0) + (number > 99 ? 1 : 0)];
  digit[1] = '\0';
  for (; number != 0; number /= 10) {
    *digit-- = static_cast<char>('0' + number % 10);
  }
  return name.data();
}

}  // namespace heapvet

TaskHandle_t xTaskGetCurrentTaskHandle() {
  return reinterpret_cast<TaskHandle_t>(heapvet::Platform::current_task());
}

void heapvet_interrupt_enter() {
  const heapvet::Locked locked;
  heapvet::Cpu::mark_interrupt(true);
}

void heapvet_interrupt_exit() {
  const heapvet::Locked locked;
  heapvet::Cpu::mark_interrupt(false);
}

[[gnu::weak]] uint64_t heapvet_uptime_ms() {
  return 0;
}
