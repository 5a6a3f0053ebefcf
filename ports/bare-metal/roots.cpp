// Where a program with one stack keeps its pointers.
#include "ports/bare-metal/static_roots.hpp"

namespace heapvet {

const char* roots::visit_all(Address stack_pointer, Visit visit) {
  const char* obstacle = bare_metal::visit_static_data(visit);
  return obstacle != nullptr ? obstacle : bare_metal::visit_main_stack(stack_pointer, visit);
}

Range roots::dead_stack_around(Address /*at*/, Address /*stack_pointer*/) {
  return {};
}

}  // namespace heapvet
