// The packets that SystemView itself defines.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace heapvet::read::svdat {

inline constexpr std::string_view sync_bytes{"\0\0\0\0\0\0\0\0\0\0", 10};

/// Those that the reader acts on.
namespace packet_id {
inline constexpr std::uint32_t overflow = 1;
inline constexpr std::uint32_t interrupt_enter = 2;
inline constexpr std::uint32_t interrupt_exit = 3;
inline constexpr std::uint32_t task_run = 4;
inline constexpr std::uint32_t task_block = 7;
inline constexpr std::uint32_t task_info = 9;
inline constexpr std::uint32_t trace_start = 10;
inline constexpr std::uint32_t system_description = 14;
inline constexpr std::uint32_t interrupt_to_scheduler = 18;
inline constexpr std::uint32_t module_description = 22;
inline constexpr std::uint32_t init = 24;
inline constexpr std::uint32_t print = 26;

inline constexpr std::uint32_t first_with_length = 24;
inline constexpr std::uint32_t first_rtos_call = 28;
inline constexpr std::uint32_t first_of_modules = 512;
}  // namespace packet_id

struct SystemPacket {
  /// In the text and in the JSON of `heapvet sysview`.
  std::string_view name;
  std::string_view json_name;
  /// A letter for each field: `u` a number, `w` a number in two halves, `s` a string.
  std::string_view shape{};
  std::array<std::string_view, 4> fields{};
};

/// Indexed by id.
inline constexpr std::array<SystemPacket, packet_id::first_rtos_call> system_packets{{
    {"svNop", "SYS_NOP"},
    {"svOverflow", "SYS_OVERFLOW", "u", {"drop_cnt"}},
    {"svIsrEnter", "SYS_ISR_ENTER", "u", {"irq_num"}},
    {"svIsrExit", "SYS_ISR_EXIT"},
    {"svTaskStartExec", "SYS_TASK_START_EXEC", "u", {"tid"}},
    {"svTaskStopExec", "SYS_TASK_STOP_EXEC"},
    {"svTaskStartReady", "SYS_TASK_START_READY", "u", {"tid"}},
    {"svTaskStopReady", "SYS_TASK_STOP_READY", "uu", {"tid", "cause"}},
    {"svTaskCreate", "SYS_TASK_CREATE", "u", {"tid"}},
    {"svTaskInfo", "SYS_TASK_INFO", "uus", {"tid", "prio", "name"}},
    {"svTraceStart", "SYS_TRACE_START"},
    {"svTraceStop", "SYS_TRACE_STOP"},
    {"svSysTimeCycles", "SYS_SYSTIME_CYCLES", "u", {"cycles"}},
    {"svSysTimeUs", "SYS_SYSTIME_US", "w", {"time"}},
    {"svSysDesc", "SYS_SYSDESC", "s", {"desc"}},
    {"svUserStart", "SYS_USER_START", "u", {"user_id"}},
    {"svUserStop", "SYS_USER_STOP", "u", {"user_id"}},
    {"svIdle", "SYS_IDLE"},
    {"svExitIsrToScheduler", "SYS_ISR_TO_SCHEDULER"},
    {"svTimerEnter", "SYS_TIMER_ENTER", "u", {"tim_id"}},
    {"svTimerExit", "SYS_TIMER_EXIT"},
    {"svStackInfo", "SYS_STACK_INFO", "uuuu", {"tid", "base", "sz", "unused"}},
    {"svModuleDesc", "SYS_MODULEDESC", "uus", {"mod_id", "evt_off", "desc"}},
    {"svDataSample", "SYS_DATA_SAMPLE"},
    {"svInit", "SYS_INIT", "uuuu", {"sys_freq", "cpu_freq", "ram_base", "id_shift"}},
    {"svNameResource", "SYS_NAME_RESOURCE", "us", {"res_id", "name"}},
    {"svPrint", "SYS_PRINT_FORMATTED", "suu", {"msg", "lvl", "unused"}},
    {"svNumModules", "SYS_NUMMODULES", "u", {"mod_cnt"}},
}};

struct Packet {
  std::uint32_t id = 0;
  std::uint8_t core = 0;
  std::string_view payload{};
  std::uint64_t delta_ticks = 0;
};

}  // namespace heapvet::read::svdat
