#pragma once

#include <string_view>

namespace heapvet::cli {

/// Their values are their descriptors.
enum class Stream : int { input, output, error };

/// Fills any of descriptors 0 to 2 that is closed, so that no file of ours takes its place and
/// receives the report. The program still finds them closed.
void reserve_standard_descriptors();

/// Makes a write past the limit on file size fail, like one to a full disk. A program that heapvet
/// starts is not affected.
void survive_file_size_limit();

/// Each returns whether all was written.
bool write_to(Stream stream, std::string_view text);
bool write_standard_output(std::string_view text);
bool write_standard_error(std::string_view text);

/// Writes "heapvet: MESSAGE" on standard error, made printable.
void tell_user(std::string_view message);

[[nodiscard]] bool is_terminal(Stream stream);

/// On a terminal only, and never against NO_COLOR or TERM=dumb.
[[nodiscard]] bool takes_colour(Stream stream);

}  // namespace heapvet::cli
