#include "tool/render/sysview/json.hpp"

#include <fmt/core.h>

#include <bit>
#include <string_view>

#include "tool/render/printable.hpp"

namespace heapvet::render::sysview {
namespace {

using model::sysview::Description;
using model::sysview::Event;

/// Values as JSON text, sorted by key.
using Members = std::map<std::string_view, std::string>;

constexpr std::string_view opening = "{\n    \"events\": [";

/// Consumes a character of valid UTF-8.
std::uint32_t take_character(std::string_view& text) {
  const auto lead = static_cast<std::uint8_t>(text.front());
  const auto size = static_cast<std::size_t>(std::countl_one(lead));
  std::uint32_t code = lead & (0x7fU >> size);
  for (std::size_t index = 1; index < size; ++index) {
    code = (code << 6U) | (static_cast<std::uint8_t>(text[index]) & 0x3fU);
  }
  text.remove_prefix(size == 0 ? 1 : size);
  return code;
}

/// In ASCII, as Python writes it; so nothing in it acts on a terminal.
std::string string_of(std::string_view bytes) {
  constexpr std::string_view special = "\"\\\b\f\n\r\t";
  constexpr std::string_view letters = "\"\\bfnrt";
  const std::string valid = valid_utf8(bytes);
  std::string json = "\"";
  for (std::string_view rest = valid; !rest.empty();) {
    const std::size_t special_index = special.find(rest.front());
    const std::uint32_t code = take_character(rest);
    if (special_index != std::string_view::npos) {
      json += {'\\', letters[special_index]};
    } else if (code >= ' ' && code <= '~') {
      json += static_cast<char>(code);
    } else if (code <= 0xffff) {
      json += fmt::format("\\u{:04x}", code);
    } else {
      json += fmt::format("\\u{:x}\\u{:x}", 0xd7c0 + (code >> 10U), 0xdc00 + (code & 0x3ffU));
    }
  }
  return json + '"';
}

std::string value_of(const model::sysview::Field& field) {
  const auto* text = std::get_if<std::string_view>(&field.value);
  return text != nullptr ? string_of(*text) : std::to_string(std::get<std::uint64_t>(field.value));
}

std::string new_line(std::size_t depth) {
  return '\n' + std::string(4 * depth, ' ');
}

std::string object_of(const Members& members, std::size_t depth) {
  std::string json;
  for (const auto& [key, value] : members) {
    json += fmt::format("{}{}{}: {}", json.empty() ? '{' : ',', new_line(depth + 1), string_of(key),
                        value);
  }
  return json.empty() ? "{}" : json + new_line(depth) + '}';
}

std::string callers_of(const Event& event, std::size_t depth) {
  std::string json;
  for (const model::Address pc : event.padded_callers) {
    json += fmt::format("{}{}\"0x{:x}\"", json.empty() ? '[' : ',', new_line(depth + 1), pc);
  }
  return json.empty() ? "[]" : json + new_line(depth) + ']';
}

}  // namespace

std::string JsonWriter::event(const Event& event, const Description& description) {
  constexpr std::size_t depth = 2;
  Members members{{"core_id", std::to_string(event.core)},
                  {"ctx_name", string_of(event.context->name)},
                  {"id", std::to_string(event.id)},
                  {"in_irq", event.context->is_interrupt ? "true" : "false"},
                  {"ts", fmt::format("{}", event.seconds)}};
  Members fields;
  for (const model::sysview::Field& field : description.fields) {
    fields[field.name] = value_of(field);
  }
  if (event.is_heap()) {
    members["addr"] = fmt::format("\"0x{:x}\"", event.address);
    members["size"] = std::to_string(event.size_bytes);
    members["callers"] = callers_of(event, depth + 1);
  } else if (event.kind == model::sysview::EventKind::log) {
    members["msg"] = fields["msg"];
    members["lvl"] = fields.try_emplace("lvl", "0").first->second;
  } else {
    members["params"] = object_of(fields, depth + 1);
  }
  const std::string_view lead = has_events_ ? "," : opening;
  has_events_ = true;
  return fmt::format("{}{}{}", lead, new_line(depth), object_of(members, depth));
}

std::string JsonWriter::end(const std::map<std::string, model::sysview::EventIds>& streams) const {
  Members members;
  for (const auto& [stream, ids] : streams) {
    Members named_ids;
    for (const auto& [name, id] : ids) {
      named_ids[name] = std::to_string(id);
    }
    members[stream] = object_of(named_ids, 2);
  }
  return fmt::format("{}],\n    \"streams\": {},\n    \"version\": \"1.0\"\n}}\n",
                     has_events_ ? new_line(1) : std::string{opening}, object_of(members, 1));
}

}  // namespace heapvet::render::sysview
