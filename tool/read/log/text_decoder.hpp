#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace heapvet::read::log {

/// Turns UTF-16 into UTF-8, drops NULs and passes all other bytes through.
///
/// The encoding may change anywhere: shells append UTF-16 to other files, and boot noise can look
/// like a byte-order mark. ASCII in UTF-16 reads right once its NULs are gone, so nothing has to
/// be held back while the evidence comes in.
class TextDecoder {
 public:
  /// The result is valid until the next call.
  std::string_view decode(std::string_view bytes);
  std::string_view finish();

 private:
  enum class Encoding : std::uint8_t { bytes, little_endian, big_endian };

  void take_byte(char byte);
  void take_unit(char first, char second);
  void append_unit(char first, char second);

  Encoding encoding_ = Encoding::bytes;
  std::uint64_t offset_ = 0;
  char previous_ = 0;
  std::uint64_t last_nul_offset_ = 0;
  unsigned alternations_ = 0;
  std::optional<char> half_unit_;
  std::uint32_t high_surrogate_ = 0;
  /// Units that read as two ASCII characters as well. A long run of them is not UTF-16.
  std::string doubtful_;
  std::string text_;
};

}  // namespace heapvet::read::log
