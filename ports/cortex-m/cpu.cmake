# What every port to Cortex-M needs, with or without an operating system.
