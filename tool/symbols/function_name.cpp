#include "tool/symbols/function_name.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <utility>

namespace heapvet::symbols {
namespace {

constexpr std::string_view anonymous_namespace = "(anonymous namespace)";
constexpr std::string_view operator_keyword = "operator";

std::string demangle(const std::string& name) {
  const std::unique_ptr<char, void (*)(void*)> text{
      abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), std::free};
  return text ? text.get() : name;
}

/// The length of the first of `prefixes` that `text` starts with, or 0.
std::size_t prefix_length(std::string_view text, std::initializer_list<std::string_view> prefixes) {
  const auto* found =
      std::ranges::find_if(prefixes, [text](auto prefix) { return text.starts_with(prefix); });
  return found != prefixes.end() ? found->size() : 0;
}

std::size_t word_length(std::string_view text) {
  return std::min(text.find_first_of(" :<>()[]{}+-*/%^&|~!=,"), text.size());
}

/// Of the operator that `text` starts with, if its characters could be taken for brackets.
std::size_t operator_length(std::string_view text) {
  return prefix_length(text, {"()", "<=>", "<<=", ">>=", "<<", ">>", "<=", ">=", "->", "<", ">"});
}

/// Of the bracketed group that `text` starts with; 0 if it is never closed.
std::size_t group_length(std::string_view text) {
  int round_depth = 0;
  int angle_depth = 0;
  for (std::size_t index = 0; index < text.size(); ++index) {
    const char next = text[index];
    if (next == '(' || next == '{') {
      ++round_depth;
    } else if (next == ')' || next == '}') {
      --round_depth;
    } else if (round_depth == 0 && (next == '<' || next == '>')) {
      // Inside round brackets these may be comparisons.
      angle_depth += next == '<' ? 1 : -1;
    }
    if (round_depth == 0 && angle_depth == 0) {
      return index + 1;
    }
  }
  return 0;
}

/// Returns the whole signature if its form is not understood.
std::string name_in_signature(std::string_view signature) {
  std::string name;
  bool in_operator = false;
  for (std::string_view rest = signature; !rest.empty();) {
    std::size_t length = std::max<std::size_t>(word_length(rest), 1);
    bool is_kept = true;
    if (rest.starts_with(anonymous_namespace)) {
      length = anonymous_namespace.size();
    } else if (rest.substr(0, length) == operator_keyword) {
      length += operator_length(rest.substr(length));
      in_operator = true;
    } else if (rest.front() == '<' || rest.front() == '{') {
      length = group_length(rest);
    } else if (rest.front() == '(') {
      length = group_length(rest);
      while (const auto qualifier =
                 prefix_length(rest.substr(length), {" const", " volatile", " &&", " &"})) {
        length += qualifier;
      }
      is_kept = false;
      in_operator = false;
    } else if (rest.front() == ' ' && !in_operator) {
      // What came before was the return type.
      name.clear();
      is_kept = false;
    }
    if (length == 0) {
      return std::string{signature};
    }
    name += rest.substr(0, is_kept ? length : 0);
    rest.remove_prefix(length);
  }
  return name.empty() ? std::string{signature} : name;
}

}  // namespace

std::string readable_name(std::string_view linker_name) {
  // As in "parse.constprop.0" and "fopen@@GLIBC_2.2.5".
  const std::string bare{linker_name.substr(0, linker_name.find_first_of(".@", 1))};
  return is_mangled(bare) ? simplify_library_names(name_in_signature(demangle(bare))) : bare;
}

std::string readable_printed_name(std::string_view printed) {
  if (printed.find_first_of("(<") == std::string_view::npos) {
    // Xtensa's compiler spells the optimizer's suffixes as in "parse$part$0".
    return readable_name(printed.substr(0, printed.find('$', 1)));
  }
  return simplify_library_names(name_in_signature(printed.substr(0, printed.find(" [clone "))));
}

std::string simplify_library_names(std::string name) {
  static constexpr auto replacements =
      std::to_array<std::pair<std::string_view, std::string_view>>({
          {"[abi:cxx11]", ""},
          {"std::__cxx11::", "std::"},
          {"std::__1::", "std::"},
          {" >", ">"},
          {"std::basic_string<char, std::char_traits<char>, std::allocator<char>>", "std::string"},
          {"std::basic_string_view<char, std::char_traits<char>>", "std::string_view"},
      });
  for (const auto& [from, to] : replacements) {
    for (auto at = name.find(from); at != std::string::npos; at = name.find(from, at)) {
      name.replace(at, from.size(), to);
    }
  }
  return name;
}

std::size_t leading_underscores(std::string_view name) {
  return std::min(name.find_first_not_of('_'), name.size());
}

}  // namespace heapvet::symbols
