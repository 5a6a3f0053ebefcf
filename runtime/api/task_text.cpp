// Task tracking's table and tree.
#include <cstdio>

#include "runtime/api/console.hpp"
#include "runtime/api/task_view.hpp"

using namespace heapvet;

namespace {

Printer printer_for(FILE* stream) {
  if (stream == nullptr) {
    return Printer{Channel::standard_output};
  }
  return Printer{[](const char* text, std::size_t size, void* file) {
                   std::fwrite(text, 1, size, static_cast<FILE*>(file));
                 },
                 stream};
}

void print_rule(Printer& out, const char* left, const char* middle, const char* right) {
  constexpr std::array widths{20, 9, 22, 19, 17};
  for (const int& width : widths) {
    out.print("%s", &width == widths.data() ? left : middle);
    for (int column = 0; column != width; ++column) {
      out.print("─");
    }
  }
  out.print("%s\n", right);
}

/// From `task` on, or that task alone.
void print_table(FILE* stream, TaskView task, bool is_alone) {
  Printer out = printer_for(stream);
  print_rule(out, "┌", "┬", "┐");
  out.print(
      "│ TASK               │ STATUS  │ CURRENT MEMORY USAGE │ PEAK MEMORY USAGE │ TOTAL HEAP USED "
      "│\n");
  print_rule(out, "├", "┼", "┤");
  do {
    out.print("│ %18s │ %7s │ %20zu │ %17zu │ %15zu │\n", task.stat.name,
              task.stat.is_alive ? "ALIVE  " : "DELETED", task.stat.overall_current_usage,
              task.stat.overall_peak_usage, task.stat.heap_count);
  } while (!is_alone && next_task(task));
  print_rule(out, "└", "┴", "┘");
}

std::size_t percent(std::size_t part, std::size_t whole) {
  return static_cast<std::size_t>(std::uint64_t{100} * part / whole);
}

void print_tree(Printer& out, const TaskView& task, bool is_last) {
  out.print("%s %s: %s, CURRENT MEMORY USAGE %zu, PEAK MEMORY USAGE %zu, TOTAL HEAP USED %zu:\n",
            is_last ? "└" : "├", task.stat.is_alive ? "ALIVE" : "DELETED", task.stat.name,
            task.stat.overall_current_usage, task.stat.overall_peak_usage, task.stat.heap_count);
  const char* trunk = is_last ? " " : "│";
  for (std::size_t index = 0; index != task.stat.heap_count; ++index) {
    heap_stat_t heap;
    const LibraryPool* pool = heap_of_task(task, index, heap);
    if (pool == nullptr) {
      break;
    }
    const bool is_last_heap = index + 1 == task.stat.heap_count;
    out.print(
        "%s    %s HEAP: %s, CAPS: 0x%08zx, SIZE: %zu, USAGE: CURRENT %zu (%zu%%), PEAK %zu "
        "(%zu%%), "
        "ALLOC COUNT: %zu\n",
        trunk, is_last_heap ? "└" : "├", heap.name, std::size_t{heap.caps}, heap.size,
        heap.current_usage, percent(heap.current_usage, heap.size), heap.peak_usage,
        percent(heap.peak_usage, heap.size), heap.alloc_count);
    visit_task_blocks(task, *pool, [&](const heap_task_block_t& block) {
      out.print("%s    %s    ├ ALLOC %p, SIZE %zu\n", trunk, is_last_heap ? " " : "│",
                block.address, std::size_t{block.size});
    });
  }
  if (task.lacks_heaps) {
    out.print("heapvet: that task used more heaps; raise CONFIG_HEAPVET_TASK_COUNT\n");
  }
}

}  // namespace

void heap_caps_print_all_task_stat(FILE* stream) {
  Printer out = printer_for(stream);
  TaskView next;
  for (bool has_next = next_task(next); has_next;) {
    const TaskView task = next;
    has_next = next_task(next);
    print_tree(out, task, !has_next);
  }
}

void heap_caps_print_single_task_stat(FILE* stream, TaskHandle_t task_handle) {
  if (TaskView task; find_task(task_handle, task)) {
    Printer out = printer_for(stream);
    print_tree(out, task, true);
  }
}

void heap_caps_print_all_task_stat_overview(FILE* stream) {
  if (TaskView first; next_task(first)) {
    print_table(stream, first, false);
  }
}

void heap_caps_print_single_task_stat_overview(FILE* stream, TaskHandle_t task_handle) {
  if (TaskView task; find_task(task_handle, task)) {
    print_table(stream, task, true);
  }
}
