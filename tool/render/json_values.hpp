// How the JSON report spells its simplest values. What is unknown is null.
#pragma once

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tool/model/names.hpp"
#include "tool/model/stack.hpp"
#include "tool/model/usage.hpp"
#include "tool/render/printable.hpp"

namespace heapvet::render {

using Json = nlohmann::ordered_json;

inline Json text(std::string_view bytes) {
  return bytes.empty() ? Json() : Json(valid_utf8(bytes));
}

inline Json texts(const std::vector<std::string>& items) {
  Json list = Json::array();
  for (const std::string& item : items) {
    list.push_back(valid_utf8(item));
  }
  return list;
}

inline Json capabilities(std::optional<std::uint32_t> caps) {
  return caps ? texts(model::capability_names(*caps)) : Json();
}

/// A string, because many readers of JSON round numbers above 2^53.
inline Json address(std::optional<model::Address> value) {
  return value ? Json(fmt::format("{:#x}", *value)) : Json();
}

inline Json usage(const model::Usage& amount) {
  return {{"bytes", amount.bytes}, {"blocks", amount.blocks}};
}

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

}  // namespace heapvet::render
