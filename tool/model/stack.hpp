// Call stacks as a report shows them.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/table.hpp"

namespace heapvet::model {

/// An address in the program under study, whose pointers may be narrower than the host's.
using Address = std::uint64_t;

/// One call, real or inlined. An empty string or a line of 0 is unknown.
/// All text in the model is raw input: renderers make it safe.
struct Frame {
  std::optional<Address> pc{};
  std::string function{};
  std::string file{};
  std::uint32_t line = 0;
  /// The text of that line.
  std::string source{};
  /// The path of the ELF file that holds `pc`.
  std::string module{};
  /// `pc` as that file numbers it.
  std::optional<Address> offset{};
  /// The compiler inlined this function into the next frame's.
  bool is_inlined = false;
  /// Belongs to the C or C++ library, so it is not where the user should look.
  bool is_system = false;
  /// A code address that was found on the stack, and may be left over from an earlier call.
  bool is_guessed = false;

  // Clang 14 finds fault with the code that it generates for this.
  // NOLINTNEXTLINE(modernize-use-nullptr,readability-implicit-bool-conversion)
  friend auto operator<=>(const Frame&, const Frame&) = default;
};

enum class FrameId : std::uint32_t {};
using FrameTable = Table<FrameId, Frame>;

struct Stack {
  /// Innermost first, starting at the user's call. Empty when unknown.
  std::vector<FrameId> frames{};
  /// The function that the first frame called, if it was left out as a wrapper: "strdup".
  std::string via{};
};

/// Where the user should look: the first frame with a line of their source, or else the first.
[[nodiscard]] inline std::optional<FrameId> location_in(const Stack& stack,
                                                        const FrameTable& frames) {
  for (const FrameId id : stack.frames) {
    if (frames[id].line != 0 && !frames[id].is_system) {
      return id;
    }
  }
  return stack.frames.empty() ? std::nullopt : std::optional{stack.frames.front()};
}

/// Who did something.
struct Actor {
  Stack stack{};
  std::string task{};
};

}  // namespace heapvet::model
