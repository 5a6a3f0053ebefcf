#include "tool/analysis/stack_resolver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "tool/analysis/frame_roles.hpp"
#include "tool/analysis/glob.hpp"

namespace heapvet::analysis {

using model::FrameId;

StackResolver::StackResolver(const model::Recording& recording, symbols::Symbolizer& symbolizer,
                             model::FrameTable& frames, std::vector<std::string> skipped_frames)
    : recording_(recording),
      symbolizer_(symbolizer),
      frames_(frames),
      skipped_frames_(std::move(skipped_frames)) {}

bool StackResolver::is_machinery(const model::Frame& frame) const {
  return frame.is_system || is_wrapper(frame) ||
         std::ranges::any_of(skipped_frames_, [&](const std::string& pattern) {
           return !frame.function.empty() && matches_glob(frame.function, pattern);
         });
}

std::vector<FrameId> StackResolver::all_frames(std::optional<model::StackId> id) {
  std::vector<FrameId> frames;
  if (id) {
    for (const model::RecordedFrame& recorded : recording_.stacks[*id].frames) {
      const auto& jumps =
          tail_calls(recorded, frames.empty() ? std::nullopt : std::optional{frames.back()});
      frames.insert(frames.end(), jumps.begin(), jumps.end());
      const auto& expansion = expand(recorded);
      frames.insert(frames.end(), expansion.begin(), expansion.end());
    }
  }
  return frames;
}

model::Stack StackResolver::heap_call(std::optional<model::StackId> id) {
  return trimmed(id, true);
}

model::Stack StackResolver::crash_site(std::optional<model::StackId> id) {
  return trimmed(id, false);
}

std::optional<FrameId> StackResolver::location_of(const model::Stack& stack) const {
  return location_in(stack, frames_);
}

StackKey StackResolver::key_of(const model::Stack& stack) const {
  StackKey key;
  std::vector<std::uint32_t> functions;
  for (const FrameId id : stack.frames) {
    const Identity identity = identities_.at(id);
    const auto earlier = std::ranges::find(functions, identity.function);
    if (earlier == functions.end()) {
      functions.push_back(identity.function);
      key.places.push_back(identity.place);
    } else {
      // Meeting a function again closes a cycle; how often it went round is no new call site.
      functions.erase(std::next(earlier), functions.end());
      key.places.resize(functions.size());
      key.is_folded = true;
    }
  }
  return key;
}

const model::Module* StackResolver::readable_module_of(const model::RecordedFrame& recorded) {
  if (!recorded.module) {
    return nullptr;
  }
  const model::Module& module = recording_.modules[*recorded.module];
  if (module.written_ns != 0 &&
      symbolizer_.written_ns(module.path).value_or(module.written_ns) != module.written_ns) {
    replaced_.insert(module.path);
    return nullptr;
  }
  return &module;
}

const std::vector<FrameId>& StackResolver::expand(const model::RecordedFrame& recorded) {
  const auto [entry, is_new] = expansions_.try_emplace(recorded);
  if (!is_new) {
    return entry->second;
  }
  model::Frame unnamed{.pc = recorded.pc, .is_guessed = recorded.is_guessed};
  if (recorded.module) {
    const model::Module& module = recording_.modules[*recorded.module];
    unnamed.module = module.path;
    unnamed.offset = recorded.pc - module.load_bias;
  }
  std::vector<symbols::Symbol> found = symbols_at(recorded);
  if (found.empty()) {
    found.emplace_back();
  }
  for (const symbols::Symbol& symbol : found) {
    model::Frame named = unnamed;
    named.function = symbol.function;
    named.file = symbol.file;
    named.line = symbol.line;
    named.is_inlined = &symbol != &found.back();
    entry->second.push_back(add(std::move(named)));
  }
  return entry->second;
}

const std::vector<FrameId>& StackResolver::tail_calls(const model::RecordedFrame& caller,
                                                      std::optional<FrameId> callee) {
  const auto [entry, is_new] = tail_calls_.try_emplace({expand(caller).back(), callee});
  const model::Module* module =
      is_new && caller.is_return_address ? readable_module_of(caller) : nullptr;
  if (module == nullptr) {
    return entry->second;
  }
  const auto is_callee = [&](const std::string& name) {
    return callee ? name == frame(*callee).function : is_wrapper({.function = name});
  };
  for (const model::Address jump :
       symbolizer_.tail_calls(module->path, caller.pc - module->load_bias, is_callee)) {
    const auto& expansion = expand({jump + module->load_bias, caller.module, true});
    entry->second.insert(entry->second.end(), expansion.begin(), expansion.end());
  }
  return entry->second;
}

std::vector<symbols::Symbol> StackResolver::symbols_at(const model::RecordedFrame& recorded) {
  std::vector<symbols::Symbol> found;
  if (const model::Module* module = readable_module_of(recorded)) {
    found = symbolizer_.look_up(
        module->path, recorded.pc - module->load_bias - (recorded.is_return_address ? 1 : 0));
  }
  const auto decoded = recording_.decoded.find(recorded.pc);
  if (decoded != recording_.decoded.end() &&
      (found.empty() || found.front().line == 0 || recording_.prefers_decoded)) {
    found.clear();
    for (const model::DecodedCall& call : decoded->second) {
      found.push_back({call.function, call.file, call.line});
    }
  }
  return found;
}

FrameId StackResolver::add(model::Frame frame) {
  frame.is_system = is_system_code(frame);
  if (!frame.is_system && frame.line != 0) {
    frame.source = symbolizer_.source_line(frame.file, frame.line);
  }
  const std::string function =
      fmt::format("{} in {}", frame.function, frame.file.empty() ? frame.module : frame.file);
  Identity identity;
  identity.place =
      number_of(frame.line != 0 ? fmt::format("{}:{}", function, frame.line)
                                : fmt::format("{}+{:x}", function,
                                              frame.offset.value_or(frame.pc.value_or(0))));
  identity.function = frame.function.empty() ? identity.place : number_of(function);

  const FrameId id = frames_.add(std::move(frame));
  identities_.emplace(id, identity);
  return id;
}

std::uint32_t StackResolver::number_of(std::string name) {
  const auto next = static_cast<std::uint32_t>(numbers_.size());
  return numbers_.try_emplace(std::move(name), next).first->second;
}

void StackResolver::drop_start_up(std::vector<FrameId>& frames) const {
  const auto start_up =
      std::ranges::find_if(frames, [this](FrameId id) { return is_start_up(frame(id)); });
  if (start_up != frames.begin()) {
    frames.erase(start_up, frames.end());
  }
  // This also catches what has no name to know it by, and the layers of std::thread.
  const auto outermost_own = std::find_if(frames.rbegin(), frames.rend(),
                                          [this](FrameId id) { return !frame(id).is_system; });
  if (outermost_own != frames.rend()) {
    frames.erase(outermost_own.base(), frames.end());
  }
}

/// A monitor may have named only some frames. Those between two of the heap's are the heap's too,
/// as are nameless ones in the same stretch of instruction RAM, if a named frame follows.
std::size_t StackResolver::count_heap_frames(const std::vector<FrameId>& frames) const {
  constexpr model::Address near_bytes = 0x20000;
  std::size_t count = 0;
  for (std::size_t index = 0; index < frames.size(); ++index) {
    const model::Frame& next = frame(frames[index]);
    if (is_heap_or_panic_code(next)) {
      count = index + 1;
    } else if (!next.function.empty() && !is_machinery(next)) {
      const model::Address heap_pc = count == 0 ? 0 : frame(frames[count - 1]).pc.value_or(0);
      while (count != 0 && count < index && frame(frames[count]).function.empty() &&
             frame(frames[count]).pc.value_or(0) - heap_pc + near_bytes < 2 * near_bytes) {
        ++count;
      }
      break;
    }
  }
  return count;
}

model::Stack StackResolver::trimmed(std::optional<model::StackId> id, bool skips_wrappers) {
  model::Stack stack{all_frames(id)};
  drop_start_up(stack.frames);
  const auto after_heap =
      stack.frames.begin() + static_cast<std::ptrdiff_t>(count_heap_frames(stack.frames));
  const auto first_own = std::find_if(after_heap, stack.frames.end(), [&](FrameId candidate) {
    return skips_wrappers ? !is_machinery(frame(candidate)) : !frame(candidate).is_system;
  });
  if (first_own != stack.frames.begin() && first_own != stack.frames.end()) {
    stack.via = called_name(frame(*std::prev(first_own)));
    stack.frames.erase(stack.frames.begin(), first_own);
  }
  return stack;
}

}  // namespace heapvet::analysis
