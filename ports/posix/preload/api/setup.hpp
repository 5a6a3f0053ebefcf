// What each group of replaced functions needs done once, before the program's own code runs.
#pragma once

namespace heapvet::preload {

void set_up_malloc();
void set_up_operators();
void set_up_signals();
void set_up_threads();
void set_up_launching(char** environment);

}  // namespace heapvet::preload
