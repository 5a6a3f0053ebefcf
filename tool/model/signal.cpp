#include "tool/model/signal.hpp"

#include <algorithm>
#include <array>
#include <string_view>

namespace heapvet::model {

std::string signal_name(int number) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"HUP",  "INT",  "QUIT", "ILL",    "TRAP",   "ABRT",  "BUS",  "FPE",  "KILL", "USR1", "SEGV",
       "USR2", "PIPE", "ALRM", "TERM",   "STKFLT", "CHLD",  "CONT", "STOP", "TSTP", "TTIN", "TTOU",
       "URG",  "XCPU", "XFSZ", "VTALRM", "PROF",   "WINCH", "IO",   "PWR",  "SYS"});
  if (number < 1 || number > std::ssize(names)) {
    return "signal " + std::to_string(number);
  }
  return std::string{"SIG"}.append(names.at(static_cast<std::size_t>(number - 1)));
}

bool is_crash_signal(int number) {
  static constexpr auto crashes = std::to_array<std::string_view>(
      {"SIGILL", "SIGTRAP", "SIGABRT", "SIGBUS", "SIGFPE", "SIGSEGV", "SIGSYS"});
  return std::ranges::count(crashes, signal_name(number)) != 0;
}

}  // namespace heapvet::model
