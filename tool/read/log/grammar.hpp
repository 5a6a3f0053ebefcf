// Readers for the forms that a Scanner format cannot describe. Each starts at its anchor, leaves
// the scanner after the last character that fits, and returns whether the item is whole.
#pragma once

#include "tool/read/log/forms.hpp"

namespace heapvet::read::log {

/// Numbers: the address, the core and the cycle count.
bool read_record(Scanner& scanner, const Form& form, Item& item);
/// What is left of a record that lost its start. Whole if it has a caller.
bool read_record_tail(Scanner& scanner, const Form& form, Item& item);
bool read_freed_by(Scanner& scanner, const Form& form, Item& item);

/// Numbers: the address and the value found.
bool read_corruption(Scanner& scanner, const Form& form, Item& item);
bool read_assertion(Scanner& scanner, const Form& form, Item& item);
bool read_old_assertion(Scanner& scanner, const Form& form, Item& item);
/// Numbers: the core.
bool read_old_panic(Scanner& scanner, const Form& form, Item& item);
bool read_abort(Scanner& scanner, const Form& form, Item& item);
/// A message that ends in a full stop or an exclamation mark.
bool read_sentence(Scanner& scanner, const Form& form, Item& item);
/// Words that programs also use in sentences of their own. They count if nothing follows them.
bool read_alone(Scanner& scanner, const Form& form, Item& item);
/// Numbers: the row's address, then its words.
bool read_stack_row(Scanner& scanner, const Form& form, Item& item);
bool read_backtrace(Scanner& scanner, const Form& form, Item& item);

/// Numbers: the address and the size.
bool read_raw_block(Scanner& scanner, const Form& form, Item& item);
/// Numbers: those of the anchor, then the source line.
bool read_decoded(Scanner& scanner, const Form& form, Item& item);
bool read_elf_hash(Scanner& scanner, const Form& form, Item& item);

}  // namespace heapvet::read::log
