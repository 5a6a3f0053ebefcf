#include "tool/cli/load_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "tool/analysis/stored_report.hpp"
#include "tool/analysis/summary.hpp"
#include "tool/cli/analysis_options.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/os/input_file.hpp"
#include "tool/cli/progress.hpp"
#include "tool/read/json_report.hpp"
#include "tool/read/serial_log.hpp"
#include "tool/read/svdat.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::cli {
namespace {

constexpr std::size_t telling_bytes = 256;
constexpr std::size_t piece_bytes = 64 * 1024;

enum class Form : std::uint8_t { serial_log, trace, json_report };

/// What one reader takes: a log, or a trace's file for each core.
struct Input {
  Form form = Form::serial_log;
  std::string name{};
  bool is_empty = false;
  std::vector<std::unique_ptr<read::ByteSource>> sources{};
};

struct Inputs {
  std::vector<Input> list{};
  /// Unknown if one is a pipe.
  std::optional<std::uint64_t> total_bytes{0};
};

/// Some of these hold the very words that the log reader looks for, so they must not reach it.
void refuse_other_formats(const std::string& name, std::string_view start) {
  struct Format {
    std::string_view magic;
    std::string_view complaint;
  };
  static constexpr auto formats = std::to_array<Format>({
      {"\x1f\x8b\x08", "compressed with gzip; unpack it, or pipe it in with zcat"},
      {"\3757zXZ", "compressed with xz; unpack it, or pipe it in with xzcat"},
      {"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or pipe it in with zstdcat"},
      {"BZh91AY&SY", "compressed with bzip2; unpack it, or pipe it in with bzcat"},
      {"PK\3\4", "a zip archive; unpack it and name the log inside"},
  });
  for (const auto& [magic, complaint] : formats) {
    if (start.starts_with(magic)) {
      throw Error{fmt::format("{} is {}", name, complaint)};
    }
  }
  if (start.starts_with("\177ELF")) {
    throw NoHeapOutput{
        name + " is an ELF file, not a log; name the log, and give the firmware with --elf"};
  }
  // An ESP-IDF image starts with this byte, and its description of the application with that word.
  if (start.starts_with('\xe9') && start.find("\x32\x54\xcd\xab") != std::string_view::npos) {
    throw NoHeapOutput{name + " is a firmware image, not a log; name what the device printed"};
  }
}

Form form_of(InputFile& file) {
  const std::string_view start = file.peek(telling_bytes);
  refuse_other_formats(file.name(), start);
  if (read::is_svdat(start)) {
    return Form::trace;
  }
  // Peeking far into every pipe would stall a writer that feeds several.
  const std::size_t brace = start.find('{');
  if (brace == std::string_view::npos) {
    return Form::serial_log;
  }
  const std::string_view more = file.peek(read::json_telling_bytes);
  if (read::is_json_report(more)) {
    return Form::json_report;
  }
  if (read::is_json_report(more.substr(brace)) &&
      more.find(R"("heap_events":)") != std::string_view::npos) {
    throw Error{file.name() +
                " has other text before its JSON report; remove what is around the braces"};
  }
  return Form::serial_log;
}

/// All are opened before any is read, so that a wrong name does not fail after a long wait.
Inputs open_inputs(const std::vector<std::string>& paths, Progress& progress) {
  Inputs inputs;
  std::set<std::string_view> opened;
  for (const std::string& path : paths) {
    if (!opened.insert(path).second) {
      throw Error{path + " is given twice; name each input once"};
    }
    auto file = std::make_unique<InputFile>(
        path, [&progress](std::size_t bytes) { progress.advance(bytes); });
    const Form form = form_of(*file);
    if (form == Form::json_report && paths.size() > 1) {
      throw Error{file->name() +
                  " is a JSON report, which cannot be joined to other inputs; name it alone"};
    }
    inputs.total_bytes = inputs.total_bytes && file->size_bytes()
                             ? std::optional{*inputs.total_bytes + *file->size_bytes()}
                             : std::nullopt;

    const auto trace = std::ranges::find(inputs.list, Form::trace, &Input::form);
    Input& input =
        form == Form::trace && trace != inputs.list.end()
            ? *trace
            : inputs.list.emplace_back(Input{.form = form, .is_empty = file->peek(1).empty()});
    input.name += (input.name.empty() ? "" : " and ") + file->name();
    input.sources.push_back(std::move(file));
  }
  return inputs;
}

void read_log(read::ByteSource& source, model::DeviceListener& listener) {
  read::SerialLogReader reader{listener};
  std::vector<char> buffer(piece_bytes);
  while (const std::size_t count = source.read(buffer)) {
    reader.feed({buffer.data(), count});
  }
  reader.finish();
}

/// Takes a pass of its own over the logs that can be read twice: a panic prints the hash last.
std::vector<std::string> hashes_in(const Inputs& inputs, Progress& progress) {
  struct Collector final : model::DeviceListener {
    void on_elf_hash(const std::string& digits) override {
      if (hashes.size() < most_hashes && std::ranges::count(hashes, digits) == 0) {
        hashes.push_back(digits);
      }
    }
    std::size_t most_hashes = 64;
    std::vector<std::string> hashes;
  } collector;
  progress.begin(inputs.total_bytes);
  for (const Input& input : inputs.list) {
    if (const auto again =
            input.form == Form::serial_log ? input.sources.front()->reopen_at(0) : nullptr) {
      read_log(*again, collector);
    }
  }
  progress.erase();
  return std::move(collector.hashes);
}

std::string complaint_about_silent(const Input& input) {
  if (input.is_empty) {
    return input.name + " is empty; capture the device's output again";
  }
  return fmt::format(
      "there is no heap output in {}: no trace dump, heap summary, CORRUPT HEAP line or panic; "
      "capture the log up to the crash, or call heap_trace_dump()",
      input.name);
}

}  // namespace

model::Report load_report(const std::vector<std::string>& paths, const Loading& loading) {
  Progress progress;
  Inputs inputs = open_inputs(paths, progress);
  if (const Input& first = inputs.list.front(); first.form == Form::json_report) {
    loading.on_stored(first.name);
    model::Report report = read::read_json_report(*first.sources.front());
    analysis::complete_stored(report);
    return report;
  }
  const analysis::DeviceOptions options =
      loading.options([&] { return hashes_in(inputs, progress); });
  analysis::DeviceAnalysis analysis{options, loading.symbolizer};

  std::vector<std::string> complaints;
  progress.begin(inputs.total_bytes);
  for (Input& input : inputs.list) {
    model::DeviceListener& listener = analysis.begin_input(input.name);
    if (input.form == Form::trace) {
      read::read_svdat(std::move(input.sources), listener);
    } else {
      read_log(*input.sources.front(), listener);
    }
    if (!analysis.has_input_said_anything()) {
      complaints.push_back(complaint_about_silent(input));
    }
  }
  if (!complaints.empty() && complaints.size() == inputs.list.size()) {
    throw NoHeapOutput{complaints.front() + (complaints.size() > 1
                                                 ? "; the other inputs have no heap output either"
                                                 : "")};
  }
  if (analysis.is_firmware_foreign() && loading.must_firmware_fit) {
    throw Error{foreign_firmware_message(options.firmware)};
  }

  model::Report report = analysis.report();
  if (analysis.is_firmware_foreign()) {
    report.warnings.push_back(foreign_firmware_message(options.firmware));
  }
  for (std::string& complaint : complaints) {
    report.notes.push_back({model::NoteKind::not_watched, std::move(complaint)});
  }
  report.summary = analysis::summarize(report);
  return report;
}

model::Report load_report(const std::vector<std::string>& paths, const DeviceChoices& choices) {
  const auto on_stored = [&](const std::string& name) {
    const std::string warning = unused_choices_warning(choices);
    // Names cannot change the outcome, but these could.
    if (!choices.suppression_paths.empty() || !choices.skipped_frames.empty() ||
        !choices.addresses.empty()) {
      throw Error{fmt::format("{}: {}", name, warning)};
    }
    if (!warning.empty()) {
      tell_user(fmt::format("warning: {}: {}", name, warning));
    }
  };
  const auto symbolizer = symbols::make_elf_symbolizer();
  const auto load_options = [&](const LoggedHashes& hashes) {
    analysis::DeviceOptions options = load_device_options(choices, hashes);
    keep_firmware(options, *symbolizer);
    return options;
  };
  return load_report(paths, {load_options, *symbolizer, on_stored, !choices.elf_paths.empty()});
}

std::string unused_choices_warning(const DeviceChoices& choices) {
  std::string options;
  for (const auto& [option, is_unset] : {std::pair{"--elf", choices.elf_paths.empty()},
                                         {"--suppressions", choices.suppression_paths.empty()},
                                         {"--skip-frame", choices.skipped_frames.empty()},
                                         {"--address", choices.addresses.empty()}}) {
    if (!is_unset) {
      options.append(options.empty() ? "" : " or ").append(option);
    }
  }
  return options.empty() ? ""
                         : fmt::format(
                               "a JSON report is not changed by {}, which must be given to the "
                               "command that makes it",
                               options);
}

}  // namespace heapvet::cli
