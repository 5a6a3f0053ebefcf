#pragma once

#include <concepts>

namespace heapvet {

/// Refers to a function object that outlives it. A function that takes one, unlike a template,
/// exists only once in a firmware.
template <class Argument>
class Callback {
 public:
  template <std::invocable<const Argument&> Function>
  Callback(const Function& function)
      : function_(&function), call_([](const void* target, const Argument& argument) {
          (*static_cast<const Function*>(target))(argument);
        }) {}

  void operator()(const Argument& argument) const { call_(function_, argument); }

 private:
  const void* function_;
  void (*call_)(const void*, const Argument&);
};

}  // namespace heapvet
