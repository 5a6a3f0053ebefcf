"""The library's options in each configuration that is measured."""
from dataclasses import dataclass


@dataclass(frozen=True)
class Configuration:
    name: str
    options: tuple[str, ...]

    def changed(self, name: str, *options: str) -> 'Configuration':
        """The same with `options` added, each in place of any earlier value."""
        values = dict(option.split('=') for option in (*self.options, *options))
        return Configuration(name, tuple(f'{key}={value}' for key, value in values.items()))


# As a user gets it, with a real lock and a quarantine, and four frames with no frame pointers.
DEFAULT = Configuration('default', ('HEAPVET_LINKER_HEAP=n', 'HEAP_POISONING_LIGHT=y'))

# ESP-IDF's heap has nothing like the last five, so its figures do not pay for them.
BASIC = Configuration('basic', (
    'HEAPVET_NO_LOCK=y', 'HEAPVET_LINKER_HEAP=n', 'HEAPVET_WATCH_TAILS=n', 'HEAPVET_LEAK_SCAN=n',
    'HEAPVET_EXPLAIN_FAILURES=n', 'HEAPVET_REPLACE_MALLOC=n', 'HEAPVET_REPLACE_NEW=n'))
_POISONING = ('HEAPVET_QUARANTINE=n', 'HEAPVET_SITE_DEPTH=1')
_TRACE = ('HEAP_TRACING_STANDALONE=y', 'HEAP_TRACING_STACK_DEPTH=4', 'HEAP_TRACE_HASH_MAP=y',
          'ESP_SYSTEM_USE_FRAME_POINTER=y')
LIGHT = BASIC.changed('light', 'HEAP_POISONING_LIGHT=y', *_POISONING)
ALL = LIGHT.changed('all', *_TRACE, 'HEAP_TASK_TRACKING=y')

BESIDE_ESP_IDF = (
    BASIC,
    LIGHT,
    BASIC.changed('comprehensive', 'HEAP_POISONING_COMPREHENSIVE=y', *_POISONING),
    BASIC.changed('trace', *_TRACE),
    BASIC.changed('tasks', 'HEAP_TASK_TRACKING=y'),
    ALL,
)

FOR_SHAPES = (BASIC, ALL, DEFAULT)

ONE_OPTION_EACH = (
    LIGHT,
    LIGHT.changed('no_sites', 'HEAPVET_SITES=n'),
    LIGHT.changed('lock', 'HEAPVET_NO_LOCK=n'),
    LIGHT.changed('quarantine', 'HEAPVET_QUARANTINE=y'),
    LIGHT.changed('site_depth', 'HEAPVET_SITE_DEPTH=4'),
    LIGHT.changed('frame_pointers', 'HEAPVET_SITE_DEPTH=4', 'ESP_SYSTEM_USE_FRAME_POINTER=y'),
    LIGHT.changed('task_tracking', 'HEAP_TASK_TRACKING=y'),
    LIGHT.changed('tracing', 'HEAP_TRACING_STANDALONE=y'),
    LIGHT.changed('hooks', 'HEAP_USE_HOOKS=y'),
    LIGHT.changed('watch_tails', 'HEAPVET_WATCH_TAILS=y'),
    LIGHT.changed('leak_scan', 'HEAPVET_LEAK_SCAN=y'),
    LIGHT.changed('scopes', 'HEAPVET_SCOPES=y'),
    LIGHT.changed('explain_failures', 'HEAPVET_EXPLAIN_FAILURES=y'),
    LIGHT.changed('failure_injection', 'HEAPVET_FAILURE_INJECTION=y'),
    LIGHT.changed('checked_accesses', 'HEAPVET_CHECKED_ACCESSES=y'),
    LIGHT.changed('malloc', 'HEAPVET_REPLACE_MALLOC=y', 'HEAPVET_REPLACE_NEW=y'),
    DEFAULT,
)
