#include "tool/render/html/page_writer.hpp"

#include "tool/render/printable.hpp"
#include "tool/render/wording.hpp"

namespace heapvet::render::page {

std::string shown(std::string_view text) {
  constexpr std::size_t longest_bytes = 2000;
  std::string result = printable(text);
  if (result.size() > longest_bytes) {
    std::size_t end = longest_bytes;
    while (character_count(std::string_view{result}.substr(end, 1)) == 0) {
      --end;
    }
    result.resize(end);
    result += "\xe2\x80\xa6";
  }
  return result;
}

Json Writer::frame(std::optional<model::FrameId> id) {
  if (!id) {
    return {};
  }
  const auto [known, is_new_id] = index_by_id_.try_emplace(*id);
  if (is_new_id) {
    const model::Frame& frame = report_.frames[*id];
    Json json{{"name", shown(abbreviated(valid_utf8(frame.function)))},
              {"place", shown(place_of(frame, report_))}};
    if (!frame.source.empty()) {
      json["source"] = shown(frame.source);
    }
    for (const auto& [key, is_set] :
         {std::pair{"system", frame.is_system}, std::pair{"inlined", frame.is_inlined},
          std::pair{"guessed", frame.is_guessed}}) {
      if (is_set) {
        json[key] = true;
      }
    }
    const auto [entry, is_new] = index_by_text_.try_emplace(json.dump(), frames_.size());
    if (is_new) {
      frames_.push_back(std::move(json));
    }
    known->second = entry->second;
  }
  return known->second;
}

Json Writer::stack(const model::Stack& stack) {
  // Fewer whole stacks tell more than many stumps, so these are squeezed last.
  constexpr std::size_t most_frames = 2048;
  return cut(stack.frames, most_frames, [this](model::FrameId id) { return frame(id); });
}

}  // namespace heapvet::render::page
