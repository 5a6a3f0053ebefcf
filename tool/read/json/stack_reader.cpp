#include "tool/read/json/stack_reader.hpp"

namespace heapvet::read::json {

model::Usage read_usage(const Value& object) {
  return {object.at("bytes").count(), object.at("blocks").count()};
}

model::FrameId StackReader::frame(const Value& object) {
  return frames_.add({.pc = object["pc"].maybe(&Value::address),
                      .function = object["function"].text(),
                      .file = object["file"].text(),
                      .line = object["line"].maybe(&Value::count32).value_or(0),
                      .source = object["source"].text(),
                      .module = object["module"].text(),
                      .offset = object["offset"].maybe(&Value::address),
                      .is_inlined = object["inlined"].flag(),
                      .is_system = object["system"].flag(),
                      .is_guessed = object["guessed"].flag()});
}

std::optional<model::FrameId> StackReader::location(const Value& object) {
  return object ? std::optional{frame(object)} : std::nullopt;
}

model::Stack StackReader::stack(const Value& frames, const Value& via) {
  return {frames.each([this](const Value& item) { return frame(item); }), via.text()};
}

model::Stack StackReader::stack(const Value& object) {
  return stack(object.at("stack"), object["via"]);
}

model::Actor StackReader::actor(const Value& object) {
  return {stack(object), object["task"].text()};
}

model::Actor StackReader::party(const Value& object, const std::string& name) {
  return {stack(object[name + "_by"], object[name + "_via"]), object[name + "_task"].text()};
}

}  // namespace heapvet::read::json
