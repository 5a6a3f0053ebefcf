// Readers for the `heapvet:` lines of our own library. They work as those of grammar.hpp do.
#pragma once

#include <string_view>

#include "tool/read/log/forms.hpp"

namespace heapvet::read::log {

/// Words: the kind. Numbers: the address, then the model::Occasion.
bool read_fault(Scanner& scanner, const Form& form, Item& item);
/// Numbers: how many bytes changed, then each that is shown. Hedged by "or more".
bool read_changed_bytes(Scanner& scanner, const Form& form, Item& item);
/// Numbers: the address and the size. Hedged by "probably".
bool read_fault_block(Scanner& scanner, const Form& form, Item& item);
/// Any anchor that a stack, a task or both follow. Words: the task.
bool read_actor(Scanner& scanner, const Form& form, Item& item);
/// Numbers: the bytes and the blocks. A whole one with no callers is `others`.
bool read_site(Scanner& scanner, const Form& form, Item& item);
/// Numbers: those of the form's `rest`, or none. Then callers, as for a site.
bool read_owned(Scanner& scanner, const Form& form, Item& item);
/// Numbers: the size, the capabilities and the model::Shortage.
bool read_failure(Scanner& scanner, const Form& form, Item& item);

/// Whether what follows `before` on its line is only quoted: by a `heapvet:` line that is not
/// known, or by a report in a saved session.
bool is_quoted_by_heapvet(std::string_view before);

}  // namespace heapvet::read::log
