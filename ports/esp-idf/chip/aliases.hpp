// Memory that the instruction bus sees at other addresses than the data bus. The heap works with
// data addresses, and a request for MALLOC_CAP_EXEC gets the other kind.
#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/base/word.hpp"
#include "soc/soc.h"
#include "soc/soc_caps.h"

namespace heapvet::idf {

struct Alias {
  using Link = std::uint32_t;

  Range data;
  Range code;
  /// On the ESP32 the words run the other way, so a block's code starts at the end of its data. The
  /// data's last word, just before the code, is then a link that holds the block's address.
  bool is_reversed = false;

  [[nodiscard]] constexpr bool has_data(Address address) const {
    return data.start != code.start && data.contains(address);
  }
  [[nodiscard]] constexpr bool has_code(Address address) const {
    return data.start != code.start && code.contains(address);
  }

  /// `size` includes the link, where there is one.
  [[nodiscard, gnu::always_inline]] Address to_code(Address block, std::size_t size) const {
    if (!is_reversed) {
      return block - data.start + code.start;
    }
    const Address link = block + size - sizeof(Link);
    *static_cast<Link*>(pointer_to(link)) = static_cast<Link>(block);
    return code.start + data.end - link;
  }

  /// A pointer whose link leads to no block is left as it is, for the heap to refuse.
  [[nodiscard, gnu::always_inline]] Address to_data(Address pointer) const {
    if (!is_reversed) {
      return pointer - code.start + data.start;
    }
    const Address link = code.start + data.end - pointer;
    if (link % sizeof(Link) != 0 || !data.contains(link)) {
      return pointer;
    }
    const Address block = *static_cast<const Link*>(pointer_to(link));
    return block >= data.start && block < link ? block : pointer;
  }
};

inline constexpr Alias ram_alias {
  .data = {SOC_DIRAM_DRAM_LOW, SOC_DIRAM_DRAM_HIGH},
  .code = {SOC_DIRAM_IRAM_LOW, SOC_DIRAM_IRAM_HIGH},
#if defined(SOC_DIRAM_INVERTED)
  .is_reversed = SOC_DIRAM_INVERTED != 0,
#endif
};

#if defined(SOC_RTC_FAST_MEM_SUPPORTED) && SOC_RTC_FAST_MEM_SUPPORTED
inline constexpr Alias rtc_alias{{SOC_RTC_DRAM_LOW, SOC_RTC_DRAM_HIGH},
                                 {SOC_RTC_IRAM_LOW, SOC_RTC_IRAM_HIGH}};
#else
inline constexpr Alias rtc_alias{};
#endif

[[gnu::always_inline]] inline Address code_address(Address block, std::size_t size) {
  if (ram_alias.has_data(block)) {
    return ram_alias.to_code(block, size);
  }
  return rtc_alias.has_data(block) ? rtc_alias.to_code(block, size) : block;
}

[[gnu::always_inline]] inline Address data_address(Address pointer) {
  if (ram_alias.has_code(pointer)) {
    return ram_alias.to_data(pointer);
  }
  return rtc_alias.has_code(pointer) ? rtc_alias.to_data(pointer) : pointer;
}

}  // namespace heapvet::idf
