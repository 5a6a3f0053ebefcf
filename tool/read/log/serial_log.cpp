// Bytes become text, text becomes lines, lines become items, and the builders make events of those.
#include "tool/read/serial_log.hpp"

#include <vector>

#include "tool/read/log/dump_builder.hpp"
#include "tool/read/log/incident_builder.hpp"
#include "tool/read/log/item_finder.hpp"
#include "tool/read/log/leak_check_builder.hpp"
#include "tool/read/log/line_splitter.hpp"
#include "tool/read/log/listing_builder.hpp"
#include "tool/read/log/log_clock.hpp"
#include "tool/read/log/site_dump_builder.hpp"
#include "tool/read/log/text_decoder.hpp"

namespace heapvet::read {
namespace {

using log::Item;
using log::Kind;

constexpr std::size_t decoded_at_once_bytes = 64 * 1024;
constexpr std::size_t most_inlined_calls = 64;

/// Gives each item to its builder, and ends what the item shows to be over.
class Router final : public log::ItemSink {
 public:
  explicit Router(model::DeviceListener& listener)
      : listener_(listener),
        dumps_(listener),
        sites_(listener),
        checks_(listener),
        incidents_(listener),
        listings_(listener) {}

  void on_item(const Item& item) override {
    listener_.on_line(item.line);
    if (item.kind != Kind::inlined) {
      close_decoded();
    }
    switch (item.kind) {
      case Kind::decoded:
      case Kind::inlined:
        add_decoded(item);
        if (item.frame_number) {
          incidents_.add_numbered_frame(item);
        }
        break;
      case Kind::elf_hash:
        // Builds that do not compute the hash print zeros.
        if (item.is_whole && item.words.find_first_not_of('0') != std::string::npos) {
          listener_.on_elf_hash(item.words);
        }
        break;
      case Kind::boot:
        close();
        listener_.on_boot();
        break;
      case Kind::other:
        break;
      default:
        add_to_builder(item);
    }
  }

  void on_other_text(std::size_t bytes) override { incidents_.add_other_text(bytes); }

  void on_line(const log::Line& line) { clock_.add(line.number, line.text); }

  void pause() {
    close_decoded();
    dumps_.close_if_summed_up();
    incidents_.pause();
  }

  void close() {
    close_decoded();
    listings_.close();
    // An incident ends any dump before it, so a dump that is still open began after the incident
    // or around it.
    incidents_.close();
    dumps_.close();
    sites_.close();
    checks_.close();
  }

 private:
  void add_to_builder(const Item& item) {
    if (item.kind == Kind::dump_heading || item.kind == Kind::old_dump_heading ||
        item.kind == Kind::sites_heading) {
      incidents_.pause();
      // Dumps are handed on in the order in which they began.
      sites_.close();
      dumps_.close();
      const std::optional<double> seconds = clock_.take_seconds_at(item.line);
      if (seconds && item.kind != Kind::sites_heading) {
        listener_.on_dump_time(*seconds);
      }
    }
    if (dumps_.add(item)) {
      return;
    }
    dumps_.close_if_summed_up();
    if (log::is_fatal(item.kind)) {
      dumps_.close();
      sites_.close();
      listings_.close();
    }
    if (!sites_.add(item) && !checks_.add(item) && !listings_.add(item)) {
      incidents_.add(item);
    }
  }

  void add_decoded(const Item& item) {
    if (!item.is_whole || (item.function.empty() && item.file.empty())) {
      close_decoded();
      return;
    }
    if (item.kind == Kind::decoded) {
      decoded_pc_ = item.numbers.front();
    } else if (calls_.empty() || calls_.size() == most_inlined_calls) {
      return;
    }
    calls_.push_back({item.function, item.file, static_cast<std::uint32_t>(item.numbers.back())});
  }

  void close_decoded() {
    if (!calls_.empty()) {
      listener_.on_decoded(decoded_pc_, calls_);
      calls_.clear();
    }
  }

  model::DeviceListener& listener_;
  log::DumpBuilder dumps_;
  log::SiteDumpBuilder sites_;
  log::LeakCheckBuilder checks_;
  log::IncidentBuilder incidents_;
  log::ListingBuilder listings_;
  log::LogClock clock_;
  model::Address decoded_pc_ = 0;
  std::vector<model::DecodedCall> calls_;
};

}  // namespace

struct SerialLogReader::State {
  explicit State(model::DeviceListener& listener) : router(listener), finder(router) {}

  void read(std::string_view text) {
    while (const std::optional<log::Line> line = splitter.next(text)) {
      router.on_line(*line);
      finder.add(*line);
    }
  }

  log::TextDecoder decoder;
  log::LineSplitter splitter;
  Router router;
  log::ItemFinder finder;
};

SerialLogReader::SerialLogReader(model::DeviceListener& listener)
    : state_(std::make_unique<State>(listener)) {}

SerialLogReader::~SerialLogReader() = default;

void SerialLogReader::feed(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size(); at += decoded_at_once_bytes) {
    state_->read(state_->decoder.decode(bytes.substr(at, decoded_at_once_bytes)));
  }
}

void SerialLogReader::pause() {
  state_->finder.pause();
  state_->router.pause();
}

void SerialLogReader::finish() {
  state_->read(state_->decoder.finish());
  if (const std::optional<log::Line> line = state_->splitter.finish()) {
    state_->finder.add(*line);
  }
  state_->finder.finish();
  state_->router.close();
}

}  // namespace heapvet::read
