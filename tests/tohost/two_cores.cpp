// Prints the stream of a chip with two cores, which no emulator here is.
#include <cstdio>

#include "runtime/trace/event_stream.hpp"

int main() {
  using namespace heapvet;
  using Stream = EventStream<2, 8>;
  using Kind = Stream::Context::Kind;
  const Stream::Context net{Kind::task, 1, 3, {"net"}};
  const Stream::Context app{Kind::task, 2, 3, {"app"}};
  const Stream::Context timer{Kind::interrupt, 130};

  std::array<std::uint8_t, 1024> memory{};
  RttRing ring;
  ring.attach(memory);
  Stream stream;
  stream.begin(ring, {5000, 1}, 1000);
  const auto allocate = [&](Moment now, const Stream::Context& context, Address size) {
    stream.add_event(ring, now, context, false, std::array<Address, 2>{size << 16U, size});
  };
  allocate({5100, 0}, net, 1);
  allocate({5200, 1}, app, 2);
  allocate({5300, 1}, timer, 3);
  allocate({5400, 0}, net, 4);
  allocate({5500, 1}, app, 5);
  allocate({9000, 1}, net, 6);
  stream.add_event(ring, {9000, 1}, net, true, std::array<Address, 1>{Address{1} << 16U});
  stream.add_stop(ring, {9000, 0});
  std::fwrite(ring.front().data(), 1, ring.front().size(), stdout);
}
