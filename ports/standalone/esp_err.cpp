#include "esp_err.h"

#include "runtime/api/console.hpp"
#include "runtime/api/platform.hpp"

const char* esp_err_to_name(esp_err_t code) {
  switch (code) {
    case ESP_OK:
      return "ESP_OK";
    case ESP_FAIL:
      return "ESP_FAIL";
    case ESP_ERR_NO_MEM:
      return "ESP_ERR_NO_MEM";
    case ESP_ERR_INVALID_ARG:
      return "ESP_ERR_INVALID_ARG";
    case ESP_ERR_INVALID_STATE:
      return "ESP_ERR_INVALID_STATE";
    case ESP_ERR_INVALID_SIZE:
      return "ESP_ERR_INVALID_SIZE";
    case ESP_ERR_NOT_FOUND:
      return "ESP_ERR_NOT_FOUND";
    case ESP_ERR_NOT_SUPPORTED:
      return "ESP_ERR_NOT_SUPPORTED";
    case ESP_ERR_TIMEOUT:
      return "ESP_ERR_TIMEOUT";
    default:
      return "ERROR";
  }
}

esp_err_t heapvet_check_error(esp_err_t code, int is_fatal, const char* file, int line,
                              const char* function, const char* expression) {
  using namespace heapvet;
  if (code == ESP_OK || options::assertions == options::Assertions::disabled) {
    return code;
  }
  if (options::assertions == options::Assertions::enabled) {
    Printer out{Channel::error};
    out.print("ESP_ERROR_CHECK%s failed: esp_err_t 0x%zx (%s) at %p\n",
              is_fatal != 0 ? "" : "_WITHOUT_ABORT", std::size_t{static_cast<unsigned>(code)},
              esp_err_to_name(code),
              pointer_to(Platform::printable(address_of(__builtin_return_address(0)))));
    out.print("file: \"%s\" line %zu\nfunc: %s\nexpression: %s\n", file,
              static_cast<std::size_t>(line), function, expression);
  }
  if (is_fatal != 0) {
    Platform::abort("");
  }
  return code;
}
