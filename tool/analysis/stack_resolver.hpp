#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "tool/model/recording.hpp"
#include "tool/model/stack.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::analysis {

/// The same for stacks that name the same lines, whatever their addresses or process.
struct StackKey {
  /// One number for each line of source, innermost first.
  std::vector<std::uint32_t> places{};
  /// Calls were left out of `places` because they recur.
  bool is_folded = false;
};

/// Turns recorded addresses into the stacks of a report. Each address is looked up once.
class StackResolver {
 public:
  /// Adds to `frames`. All three must outlive the resolver.
  StackResolver(const model::Recording& recording, symbols::Symbolizer& symbolizer,
                model::FrameTable& frames, std::vector<std::string> skipped_frames = {});

  /// Every frame, with inlined calls expanded and tail calls put back.
  [[nodiscard]] std::vector<model::FrameId> all_frames(std::optional<model::StackId> id);

  /// A call into the heap, from the user's line down to main or the thread's function.
  [[nodiscard]] model::Stack heap_call(std::optional<model::StackId> id);

  /// The same for a crash, except that the user's own wrappers stay: the bug may be in one.
  [[nodiscard]] model::Stack crash_site(std::optional<model::StackId> id);

  /// The frame to send the user to: the first in their source, or failing that the first.
  [[nodiscard]] std::optional<model::FrameId> location_of(const model::Stack& stack) const;

  [[nodiscard]] StackKey key_of(const model::Stack& stack) const;

  /// System code, or a wrapper that is built in or that the user named.
  [[nodiscard]] bool is_machinery(const model::Frame& frame) const;

  [[nodiscard]] const model::Frame& frame(model::FrameId id) const { return frames_[id]; }

  /// The modules met so far that got no names, because another build has taken their place.
  [[nodiscard]] const std::set<std::string>& replaced_modules() const { return replaced_; }

 private:
  struct Identity {
    std::uint32_t place = 0;
    std::uint32_t function = 0;
  };

  struct HashByPc {
    std::size_t operator()(const model::RecordedFrame& frame) const {
      return std::hash<model::Address>{}(frame.pc);
    }
  };

  /// Null if it has none, or if the file at its path is no longer the one that ran.
  const model::Module* readable_module_of(const model::RecordedFrame& recorded);
  const std::vector<model::FrameId>& expand(const model::RecordedFrame& recorded);
  /// What ran between `caller` and `callee` but left no frame. With no callee, that is the heap.
  const std::vector<model::FrameId>& tail_calls(const model::RecordedFrame& caller,
                                                std::optional<model::FrameId> callee);
  std::vector<symbols::Symbol> symbols_at(const model::RecordedFrame& recorded);
  model::FrameId add(model::Frame frame);
  std::uint32_t number_of(std::string name);
  void drop_start_up(std::vector<model::FrameId>& frames) const;
  [[nodiscard]] std::size_t count_heap_frames(const std::vector<model::FrameId>& frames) const;
  model::Stack trimmed(std::optional<model::StackId> id, bool skips_wrappers);

  const model::Recording& recording_;
  symbols::Symbolizer& symbolizer_;
  model::FrameTable& frames_;
  std::vector<std::string> skipped_frames_;
  std::unordered_map<model::RecordedFrame, std::vector<model::FrameId>, HashByPc> expansions_;
  /// By the caller's outermost frame and the callee.
  std::map<std::pair<model::FrameId, std::optional<model::FrameId>>, std::vector<model::FrameId>>
      tail_calls_;
  std::unordered_map<model::FrameId, Identity> identities_;
  std::unordered_map<std::string, std::uint32_t> numbers_;
  std::set<std::string> replaced_;
};

}  // namespace heapvet::analysis
