#include "tool/analysis/known_allocations.hpp"

#include <array>
#include <string>

namespace heapvet::analysis {
namespace {

struct Entry {
  /// Each between spaces.
  std::string_view functions;
  KnownAllocation known;
};

constexpr auto entries = std::to_array<Entry>({
    {" lock_init_generic lock_acquire_generic _lock_init _lock_init_recursive __retarget_lock_init "
     "__retarget_lock_init_recursive ",
     {"The C library makes a lock on the first use of stdio or the like, and keeps it."}},
    {" __sinit __sfmoreglue __smakebuf_r __swsetup_r ",
     {"stdio sets up a stream and its buffer on first use, and keeps them until the task ends."}},
    {" _dtoa_r _ldtoa_r _Balloc __d2b __i2b __pow5mult __multadd __multiply __mdiff __lshift ",
     {"printf and strtod allocate on the first use of floating point in a task, and keep the "
      "memory until the task ends."}},
    {" _tzset_unlocked_r _tzset_r localtime gmtime asctime rand srand strtok ",
     {"The C library allocates this function's state on first use, and keeps it."}},
    {" __cxa_get_globals __cxa_guard_acquire ",
     {"The C++ library allocates this on the first exception or guarded static, and keeps it."}},
    {" sys_thread_sem_init sys_thread_sem_get ",
     {"lwIP makes a semaphore on a task's first use of a socket, and keeps it until the task "
      "ends."}},
    {" pthread_mutex_init_if_static pthread_setspecific ",
     {"The pthread layer allocates this on first use, and keeps it."}},
    {" tcp_alloc tcp_new tcp_new_ip_type tcp_listen_input ",
     {"A closed TCP connection keeps its control block through TIME_WAIT, two minutes by "
      "default."}},
    {" esf_buf_alloc esf_buf_alloc_dynamic pbuf_alloc pbuf_alloced_custom esp_pbuf_allocate "
     "wifi_malloc osi_malloc_func tcp_create_segment ",
     {"Network and Bluetooth buffers are short-lived, and may just have been in flight.", false}},
});

}  // namespace

const KnownAllocation* known_allocation(std::optional<model::StackId> stack,
                                        StackResolver& stacks) {
  for (const model::FrameId id : stacks.all_frames(stack)) {
    const std::string& function = stacks.frame(id).function;
    for (const Entry& entry : entries) {
      if (!function.empty() && entry.functions.find(' ' + function + ' ') != std::string::npos) {
        return &entry.known;
      }
    }
  }
  return nullptr;
}

}  // namespace heapvet::analysis
