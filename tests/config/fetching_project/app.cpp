#include <cstdio>
#include <string>

#include "esp_heap_caps.h"

int main() {
  const std::string text(100, 'x');
  auto* block = static_cast<char*>(heap_caps_malloc(text.size(), MALLOC_CAP_DMA));
  std::printf("before: %d\n", static_cast<int>(heap_caps_check_integrity_all(false)));
  block[text.size()] = '\0';
  std::printf("after: %d\n", static_cast<int>(heap_caps_check_integrity_all(false)));
}
