# What every port to RV32 needs, with or without an operating system.
