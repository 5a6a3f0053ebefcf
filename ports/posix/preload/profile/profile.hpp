// Tells the tool how the heap was used: by whom, when and where. The caller locks.
#pragma once

namespace heapvet::preload::profile {

/// As the process ends, with its heap in order. It writes nothing if a process with a higher peak
/// has written its own.
void write();

/// In a forked child.
void note_fork();

}  // namespace heapvet::preload::profile
