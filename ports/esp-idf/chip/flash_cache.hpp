#pragma once

// A program that runs from RAM alone may not have it.
extern "C" [[gnu::weak]] bool spi_flash_cache_enabled();

namespace heapvet::idf {

/// While it is, to read or run anything in flash is a panic.
[[gnu::always_inline]] inline bool is_flash_cache_off() {
  return spi_flash_cache_enabled != nullptr && !spi_flash_cache_enabled();
}

}  // namespace heapvet::idf
