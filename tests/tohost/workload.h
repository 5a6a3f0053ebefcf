/* The heap calls that every transport must deliver. Tests find a line by its "mark:". */
#pragma once

/** 2 * `rounds` + 7 events, which leave 433 bytes in 3 blocks. */
void run_workload(int rounds);
