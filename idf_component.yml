# Depend on this as "heap", with no path: docs/install.md has the lines.
version: "0.1.0"
description: A heap that names the source line of a leak or a corruption, in place of ESP-IDF's
license: Apache-2.0
tags:
  - heap
  - debugging
  - memory
dependencies:
  idf: ">=5.3"
files:
  exclude:
    - "bench/**/*"
    - "examples/**/*"
    - "packaging/**/*"
    - "ports/posix/preload/**/*"
    - "scripts/**/*"
    - "tests/**/*"
    - "tool/**/*"
