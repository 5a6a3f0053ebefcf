/* As much of ESP-IDF's error handling as the heap API needs. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <assert.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef int esp_err_t;

#define ESP_OK 0
#define ESP_FAIL (-1)
#define ESP_ERR_NO_MEM 0x101
#define ESP_ERR_INVALID_ARG 0x102
#define ESP_ERR_INVALID_STATE 0x103
#define ESP_ERR_INVALID_SIZE 0x104
#define ESP_ERR_NOT_FOUND 0x105
#define ESP_ERR_NOT_SUPPORTED 0x106
#define ESP_ERR_TIMEOUT 0x107

const char* esp_err_to_name(esp_err_t code);

/** Returns `code`. If that is an error, it says so first, and aborts if `is_fatal`. */
esp_err_t heapvet_check_error(esp_err_t code, int is_fatal, const char* file, int line,
                              const char* function, const char* expression);

#define ESP_ERROR_CHECK(x) ((void)heapvet_check_error((x), 1, __FILE__, __LINE__, __func__, #x))
#define ESP_ERROR_CHECK_WITHOUT_ABORT(x) \
  heapvet_check_error((x), 0, __FILE__, __LINE__, __func__, #x)

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
