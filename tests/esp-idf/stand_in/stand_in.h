/* A stand-in for the calls that the component makes into ESP-IDF. It is not ESP-IDF. Its chip has
 * the ESP32's addresses, and a thread plays each core. */
#pragma once
/* NOLINTBEGIN(modernize-*, readability-identifier-naming): C, with ESP-IDF's names. */

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "esp_err.h"
#include "sdkconfig.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ESP_IDF_VERSION_MAJOR 5

#define SOC_DRAM_LOW 0x3FFAE000
#define SOC_DRAM_HIGH 0x40000000
#define SOC_DIRAM_DRAM_LOW 0x3FFE0000
#define SOC_DIRAM_DRAM_HIGH 0x40000000
#define SOC_DIRAM_IRAM_LOW 0x400A0000
#define SOC_DIRAM_IRAM_HIGH 0x400C0000
#define SOC_DIRAM_INVERTED 1
#define SOC_RTC_FAST_MEM_SUPPORTED 1
#define SOC_RTC_DRAM_LOW 0x3FF80000
#define SOC_RTC_DRAM_HIGH 0x3FF82000
#define SOC_RTC_IRAM_LOW 0x400C0000
#define SOC_RTC_IRAM_HIGH 0x400C2000

/* The kernel. */

#define configMAX_TASK_NAME_LEN CONFIG_FREERTOS_MAX_TASK_NAME_LEN
typedef struct {
  void* ucDummy1;
  char ucDummy7[configMAX_TASK_NAME_LEN];
#ifdef __riscv
  void* pxDummy6;
  void* pxDummy8;
#endif
} StaticTask_t;
typedef StaticTask_t* TaskHandle_t;

enum { taskSCHEDULER_SUSPENDED, taskSCHEDULER_NOT_STARTED, taskSCHEDULER_RUNNING };
int xTaskGetSchedulerState(void);
TaskHandle_t xTaskGetCurrentTaskHandle(void);
const char* pcTaskGetName(TaskHandle_t task);
bool xPortCanYield(void);
bool xPortInIsrContext(void);
void vTaskDelay(uint32_t ticks);
void vPortTCBPreDeleteHook(void* task);
void vPortCancelThread(void* task);

typedef struct {
  /** The core's number and 1, or 0. */
  int owner;
  int depth;
  int entries;
} portMUX_TYPE;
#define portMUX_INITIALIZER_UNLOCKED \
  { 0, 0, 0 }
void portENTER_CRITICAL_SAFE(portMUX_TYPE* mux);
void portEXIT_CRITICAL_SAFE(portMUX_TYPE* mux);

/** The calling thread becomes that core, running that task. */
void stand_in_run(int core, StaticTask_t* task);
extern int stand_in_scheduler_state;

/* The chip. */

int esp_cpu_get_core_id(void);
uint32_t esp_cpu_get_cycle_count(void);
void* esp_cpu_get_sp(void);
bool esp_stack_ptr_is_sane(uint32_t stack_pointer);
bool esp_ptr_executable(const void* pointer);
void xthal_window_spill(void);
uint32_t esp_log_timestamp(void);
__attribute__((noreturn)) void esp_system_abort(const char* message);

#define esp_rom_printf printf
#define ESP_EARLY_LOGI(tag, ...) (printf("I (0) %s: ", tag), printf(__VA_ARGS__), puts(""))
#define ESP_SYSTEM_INIT_FN(name, stage, cores, priority) esp_err_t stand_in_##name(void)
esp_err_t stand_in_init_heap(void);

int64_t esp_timer_get_time(void);

typedef enum { ESP_APPTRACE_DEST_JTAG = 1, ESP_APPTRACE_DEST_UART } esp_apptrace_dest_t;
bool esp_apptrace_host_is_connected(esp_apptrace_dest_t destination);
esp_err_t esp_apptrace_write(esp_apptrace_dest_t destination, const void* data, uint32_t size,
                             uint32_t timeout_us);
esp_err_t esp_apptrace_flush(esp_apptrace_dest_t destination, uint32_t timeout_us);

/** The host at the other end of JTAG. It connects after the first delay, and is often busy. */
typedef struct {
  bool is_connected;
  esp_err_t failure;
  size_t written;
  size_t flushed;
  char bytes[65536];
} stand_in_host_t;
extern stand_in_host_t stand_in_host;

extern bool stand_in_is_cache_off;
extern bool stand_in_is_in_interrupt;

/** Maps the memory. The two buses see separate copies. */
void stand_in_power_on(void);
enum { stand_in_stack_start = 0x3FFB0000, stand_in_stack_end = 0x3FFB1000 };
extern uintptr_t stand_in_stack_pointer;
/** Stands for what the register windows hold and the stack does not yet. */
extern void (*stand_in_spill)(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */
