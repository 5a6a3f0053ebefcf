# Saves a host-based heap trace through any GDB server. It needs no Python and no debug information.
#
#   gdb -x heapvet.gdb -ex 'target remote localhost:3333' -ex 'heapvet-trace heap.svdat' app.elf
#
# The offsets are those of TraceControl in runtime/api/trace_tohost.cpp.

define heapvet-trace
  if $argc != 1
    help heapvet-trace
  else
    tbreak *heap_trace_start
    continue
    if (unsigned long) $pc == (unsigned long) &heap_trace_start
      heapvet-find-ring
      # The firmware then starts over with a file's header, whatever it traced before.
      if *(char *) &heapvet_trace_rtt == 'S'
        set *$heapvet_has_begun_file = 0
      end
      set $heapvet_has_file = 0
      heapvet-trace-more $arg0
    else
      delete $bpnum
      echo heapvet: the program stopped before heap_trace_start, so nothing was saved.\n
    end
  end
end
document heapvet-trace
heapvet-trace FILE
Runs the program, and saves its heap trace from heap_trace_start to heap_trace_stop.
Anything else that stops the program ends the capture too: see heapvet-trace-more.
The name of the file must have no spaces.
end

define heapvet-trace-more
  break *heapvet_trace_notify
  set $heapvet_notify = $bpnum
  commands
    silent
  end
  # An abort may end the emulator or the process, and take the ring with it.
  with breakpoint pending on -- break -qualified abort
  set $heapvet_abort = $bpnum
  set $heapvet_is_capturing = 1
  while $heapvet_is_capturing
    continue
    # 1 is data, 2 a stop and 3 the program's end. 0 is for a halt that is none of ours.
    set $heapvet_why = 0
    if (unsigned long) $pc == (unsigned long) &heapvet_trace_notify
      set $heapvet_why = *$heapvet_notice
    end
    set $heapvet_is_capturing = $heapvet_why == 1
    if *(char *) &heapvet_trace_rtt != 'S'
      echo heapvet: the trace does not go to the debugger. Call heapvet_trace_to_ring() first.\n
      set $heapvet_is_capturing = 0
    else
      heapvet-drain $arg0
      if $heapvet_why == 2
        echo heapvet: the trace has stopped, and is in $arg0\n
      end
      if $heapvet_why == 0 || $heapvet_why == 3
        echo heapvet: the program halted before heap_trace_stop. The trace so far is in $arg0\n
      end
    end
  end
  delete $heapvet_notify $heapvet_abort
end
document heapvet-trace-more
heapvet-trace-more FILE
Goes on after heapvet-trace, and adds to its file until the next heap_trace_stop.
end

define heapvet-find-ring
  set $heapvet_channel = (unsigned char **) ((char *) &heapvet_trace_rtt + 24)
  set $heapvet_size = (unsigned int *) ($heapvet_channel + 2)
  set $heapvet_write = $heapvet_size + 1
  set $heapvet_read = $heapvet_size + 2
  # After the flags and a count, at a pointer's alignment.
  set $heapvet_has_begun_file = $heapvet_size + 4 + sizeof (char *) / 4
  set $heapvet_notice = $heapvet_has_begun_file + 1
end
document heapvet-find-ring
A part of heapvet-trace.
end

define heapvet-drain
  set $heapvet_from = *$heapvet_read
  set $heapvet_to = *$heapvet_write
  if *$heapvet_has_begun_file && $heapvet_from != $heapvet_to
    # Until the end, a byte is held back. If the connection is lost, the file then ends inside a
    # packet, and does not pass for a whole trace.
    if $heapvet_is_capturing
      set $heapvet_to = ($heapvet_to + *$heapvet_size - 1) % *$heapvet_size
    end
    if $heapvet_to < $heapvet_from
      heapvet-save $arg0 $heapvet_from *$heapvet_size
      set $heapvet_from = 0
    end
    if $heapvet_from < $heapvet_to
      heapvet-save $arg0 $heapvet_from $heapvet_to
    end
    set *$heapvet_read = $heapvet_to
  end
end
document heapvet-drain
A part of heapvet-trace.
end

define heapvet-save
  if $heapvet_has_file
    append binary memory $arg0 $heapvet_channel[1]+$arg1 $heapvet_channel[1]+$arg2
  else
    dump binary memory $arg0 $heapvet_channel[1]+$arg1 $heapvet_channel[1]+$arg2
    set $heapvet_has_file = 1
  end
end
document heapvet-save
A part of heapvet-trace.
end
