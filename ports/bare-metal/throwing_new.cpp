// The same operators under a second name, as CMake keeps compile options by file: this one is
// compiled with exceptions.
#include "ports/bare-metal/new.cpp"  // NOLINT(bugprone-suspicious-include)
