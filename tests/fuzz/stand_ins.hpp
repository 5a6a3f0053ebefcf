// In place of the files that the tool reads.
#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "tool/read/byte_source.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::fuzz {

/// Like a file, or with a `step_bytes`, like a pipe that gives so much at a time.
class MemorySource final : public read::ByteSource {
 public:
  explicit MemorySource(std::string_view bytes, std::size_t step_bytes = 0)
      : all_(bytes), rest_(bytes), step_bytes_(step_bytes) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = rest_.copy(
        buffer.data(), step_bytes_ == 0 ? buffer.size() : std::min(buffer.size(), step_bytes_));
    rest_.remove_prefix(count);
    return count;
  }

  std::unique_ptr<ByteSource> reopen_at(std::uint64_t offset) override {
    return step_bytes_ == 0
               ? std::make_unique<MemorySource>(all_.substr(std::min(offset, all_.size())))
               : nullptr;
  }

  [[nodiscard]] std::string name() const override { return "input"; }

 private:
  std::string_view all_;
  std::string_view rest_;
  std::size_t step_bytes_;
};

/// A firmware whose every property follows from the bits of an address, so that a fuzzer can reach
/// wrappers, inlining, recursion and unwinding by changing a digit.
class InventedFirmware final : public symbols::Symbolizer {
 public:
  std::vector<symbols::Symbol> look_up(const std::string& /*module*/,
                                       model::Address address) override {
    static const std::vector<std::string> functions{"on_publish",
                                                    "parse",
                                                    "copy_topic",
                                                    "heap_caps_malloc",
                                                    "malloc",
                                                    "strdup",
                                                    "free",
                                                    "operator new",
                                                    "app_main",
                                                    "vPortTaskWrapper",
                                                    "_dtoa_r",
                                                    "abort",
                                                    ""};
    std::vector<symbols::Symbol> found;
    for (model::Address depth = 0; depth <= (address >> 4U) % 2; ++depth) {
      found.push_back({functions[((address >> 8U) + depth) % functions.size()],
                       "/src/unit" + std::to_string((address >> 12U) % 3) + ".c",
                       static_cast<std::uint32_t>(address % 61)});
    }
    return found;
  }

  std::vector<model::Address> tail_calls(const std::string& /*module*/,
                                         model::Address /*return_address*/,
                                         const symbols::NameTest& /*is_callee*/) override {
    return {};
  }

  bool holds_code(const std::string& /*module*/, model::Address address) override {
    return address >> 28U == 4;
  }

  bool has_even_code(const std::string& /*module*/) override { return true; }

  bool rules_out_return(const std::string& /*module*/, model::Address callee,
                        model::Address return_address) override {
    return (callee + return_address) % 17 == 0;
  }

  std::optional<symbols::FrameLayout> frame_layout(const std::string& /*module*/,
                                                   model::Address address) override {
    if (address % 5 == 0) {
      return std::nullopt;
    }
    return symbols::FrameLayout{address % 3 == 0, 16, -4, -8};
  }

  std::string source_line(const std::string& /*file*/, std::uint32_t line) override {
    return line % 2 == 0 ? "char* copy = malloc(strlen(topic));" : "";
  }
};

}  // namespace heapvet::fuzz
