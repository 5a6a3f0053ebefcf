#include <array>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "scenario.h"

namespace radio {

struct Frame {
  std::array<char, 48> bytes;
};

template <class T>
struct Pool {
  SEPARATE static T* make() {
    return new T;  // IN_TEMPLATE
  }
};

}  // namespace radio

namespace {

SCENARIO(through_new) {
  lose(new radio::Frame);     // OBJECT
  lose(new radio::Frame[3]);  // ARRAY
}

SCENARIO(in_a_template) {
  lose(radio::Pool<radio::Frame>::make());
}

SCENARIO(through_make_unique) {
  lose(std::make_unique<radio::Frame>().release());  // ALLOCATED
}

SCENARIO(through_a_vector) {
  auto* samples = new std::vector<int>;  // OWNER
  samples->resize(100);                  // CONTENTS
  lose(samples);
}

SCENARIO(through_a_string) {
  auto* text = new std::string;  // OWNER
  text->append(99, 'a');         // CONTENTS
  lose(text);
}

SCENARIO(through_a_map) {
  auto* frames = new std::map<std::size_t, radio::Frame>;  // OWNER
  for (std::size_t id = 0; id < opaque_size(5); ++id) {
    frames->emplace(id, radio::Frame{});  // CONTENTS
  }
  lose(frames);
}

struct Peer {
  std::shared_ptr<Peer> other;
};

SCENARIO(through_a_shared_pointer_cycle) {
  auto peer = std::make_shared<Peer>();  // ALLOCATED
  peer->other = peer;
  lose(peer.get());
}

}  // namespace
