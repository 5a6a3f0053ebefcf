// Virtual calls, thunks, constructors, destructors, lambdas and the standard algorithms.
#include <algorithm>
#include <array>

#include "tests/firmware/stacks/probe.h"

namespace {

volatile int sink = 0;

struct Named {
  virtual int name() { return 0; }
};

struct Reader {
  virtual int read(int count) = 0;
};

struct Buffer {
  [[gnu::noinline]] Buffer() : size(probe()) {}
  [[gnu::noinline]] ~Buffer() { sink = probe() + size; }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  int size;
};

struct Sensor final : Named, Reader {
  [[gnu::noinline]] int read(int count) override {
    const Buffer buffer;
    return buffer.size + count;
  }
};

struct Reading {
  std::array<int, 6> values;
};

/// Its argument is split between registers and the stack on Cortex-M.
[[gnu::noinline]] int by_value(Reader& reader, Reading reading) {
  return reader.read(reading.values[static_cast<unsigned>(sink) % 6]) + reading.values[1];
}

template <class Visit>
[[gnu::noinline]] int repeat(int count, Visit visit) {
  int total = 0;
  while (count-- != 0) {
    total += visit(count);
  }
  return total;
}

}  // namespace

int run_cpp(int count) {
  Sensor sensor;
  Reader* volatile reader = &sensor;
  std::array<int, 4> values{sink, 9, 4, count};
  std::sort(values.begin(), values.end(), [](int a, int b) { return a * probe() < b; });
  return repeat(count, [&](int round) { return by_value(*reader, {{round, values[0]}}); });
}
