// write_seeds FOLDER: fills FOLDER/TARGET with the inputs that each fuzzer starts from.
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

#include "tests/fuzz/checks.hpp"
#include "tests/log_reader/samples.hpp"
#include "tests/svdat/trace_writer.hpp"

namespace heapvet::fuzz {
namespace {

namespace fs = std::filesystem;

using Seeds = std::vector<std::string>;

void add_files(const fs::path& folder, const std::string& extension, Seeds& seeds) {
  for (const fs::path path : fs::directory_iterator{fs::path{TESTS_DIR} / folder}) {
    if (path.extension() == extension) {
      std::ifstream file{path, std::ios::binary};
      seeds.emplace_back(std::istreambuf_iterator<char>{file}, std::istreambuf_iterator<char>{});
    }
  }
}

Seeds log_seeds() {
  Seeds seeds;
  add_files("fixtures/logs", ".log", seeds);
  add_files("fuzz/seeds", ".log", seeds);
  for (const test::Sample& sample : test::printed_forms()) {
    seeds.push_back(sample.log);
  }
  return seeds;
}

Seeds trace_seeds() {
  using svdat_test::Layout;
  using svdat_test::Trace;
  Trace busy;
  busy.name_task(0x100, "main").name_task(0x200, "ipc1").describe("I#5=SysTick,I#6=WIFI_MAC");
  busy.run(0x100).allocate(0x3ffb1000, 64, {0x400d1006, 0x400d2106}).log("started\n").enter(5);
  busy.allocate(0x3ffb2000, 8, {0x400d3206, 0}).leave().on_core(1).run(0x200);
  busy.free(0x3ffb1000, {0x400d4006}).free(0x3ffb2004).allocate(0, 90'000).block(0x200).lose(3);
  busy.packet(33, svdat_test::numbers({7})).start().log(std::string(300, 'x'));

  Trace growing;
  for (std::uint64_t step = 1; step <= 24; ++step) {
    growing.at(500 * step).allocate(0x3ffb0000 + 64 * step, 24, {0x400d1006});
    growing.allocate(0x3ffc0000, 100, {0x400d2106}).free(0x3ffc0000);
  }

  Trace unannounced{""};
  unannounced.allocate(0x3ffb1000, 16, {0x400d1006});

  return {busy.files(Layout::file_per_core).front(), busy.files(Layout::interleaved).front(),
          busy.files(Layout::concatenated).front(), growing.file(), unannounced.stream(0)};
}

Seeds json_seeds(const Seeds& logs, const Seeds& traces) {
  Seeds seeds;
  add_files("fixtures/reports", ".json", seeds);
  add_files("fuzz/seeds", ".json", seeds);
  for (const Seeds* inputs : {&logs, &traces}) {
    for (const std::string& input : *inputs) {
      // Indentation would take most of the mutations.
      std::string json;
      for (const char byte : json_of_device_output(input)) {
        json += byte == ' ' && json.ends_with('\n') ? "" : std::string{byte};
      }
      seeds.push_back(json);
    }
  }
  return seeds;
}

Seeds suppression_seeds() {
  using namespace std::string_literals;
  return {"# Known\nleak:on_publish\noverflow:^copy_*c$  # reported\n",
          "\xef\xbb\xbfleak : unit1.c:9\r\nuse-after-free:{lambda()#1}\r\nleak:0x400d3206",
          "\xff\xfel\0e\0a\0k\0:\0*\0\n\0"s, "\0l\0e\0a\0k\0:\0p\0a\0r\0s\0e"s};
}

void write(const fs::path& folder, const Seeds& seeds) {
  fs::remove_all(folder);
  fs::create_directories(folder);
  for (std::size_t index = 0; index != seeds.size(); ++index) {
    std::ofstream file{folder / std::to_string(index), std::ios::binary};
    file.exceptions(std::ios::failbit | std::ios::badbit);
    file << seeds[index] << std::flush;
  }
}

}  // namespace
}  // namespace heapvet::fuzz

int main(int argc, char** argv) {
  using namespace heapvet::fuzz;
  if (argc != 2) {
    return 2;
  }
  const fs::path folder = argv[1];
  const Seeds logs = log_seeds();
  const Seeds traces = trace_seeds();
  write(folder / "log", logs);
  write(folder / "svdat", traces);
  write(folder / "json", json_seeds(logs, traces));
  write(folder / "suppressions", suppression_seeds());
  return 0;
}
