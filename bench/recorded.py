"""Compares figures with their recorded values."""
from collections.abc import Iterable

TOLERANCE_PERCENT = 5
# For every other figure, less is better.
MORE_IS_BETTER = ('free_bytes', 'largest', 'intact')


def figures_in(lines: Iterable[str]) -> dict[tuple[str, str], int]:
    """From lines of `LABEL scale=N KEY=VALUE...`, by run and key."""
    figures = {}
    for line in lines:
        label, scale, *pairs = line.split()
        for pair in pairs:
            key, value = pair.split('=')
            figures[f'{label} {scale}', key] = int(value)
    return figures


def regressions(recorded_lines: Iterable[str], measured_lines: Iterable[str]) -> list[str]:
    recorded, measured = figures_in(recorded_lines), figures_in(measured_lines)
    found = [f'{run}: {key} is recorded, but was not measured'
             for run, key in recorded if (run, key) not in measured]
    for (run, key), value in measured.items():
        before = recorded.get((run, key))
        if before is None:
            found.append(f'{run}: {key} has no recorded value')
            continue
        worse_by = before - value if key in MORE_IS_BETTER else value - before
        if 100 * worse_by > TOLERANCE_PERCENT * before:
            found.append(f'{run}: {key} went from {before} to {value}')
    return found
