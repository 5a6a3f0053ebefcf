// The state of the aids, all under the one lock. One that is off is never named, and so takes no
// RAM.
#pragma once

#include "runtime/api/platform.hpp"
#include "runtime/api/trace_tohost.hpp"
#include "runtime/sites/site_ledger.hpp"
#include "runtime/tasks/task_ledger.hpp"
#include "runtime/tasks/task_table.hpp"
#include "runtime/trace/standalone_tracer.hpp"

namespace heapvet {

using Sites = SiteLedger<options::site_capacity, options::site_depth>;
using Tasks = TaskTable<options::task_capacity, Platform::task_name_bytes>;
using Accounts = TaskLedger<options::task_capacity>;
#if defined(CONFIG_HEAP_TRACING_TOHOST)
using Tracer = HostTracer;
#else
using Tracer = StandaloneTracer<Platform>;
#endif

inline constinit Sites the_sites;
inline constinit Tasks the_tasks;
inline constinit Accounts the_accounts;
inline constinit Tracer the_tracer;

/// Gives the running task an id and a name. The caller locks.
[[gnu::cold]] TaskId add_current_task();

/// The caller locks.
[[gnu::always_inline]] inline TaskId current_task_id() {
  return the_tasks.select(Platform::current_task()) ? the_tasks.selected() : add_current_task();
}

/// Marks every task but the running one as deleted, as after a fork. Nothing else is running.
void delete_other_tasks();

/// The entry with its name up to date. The caller locks.
Tasks::Task& named_task(TaskId id);

}  // namespace heapvet
