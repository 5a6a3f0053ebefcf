// Linked into the sanitized tool. The tests give it no environment, and a sanitizer's own exit
// status, 1, would pass for findings. scripts/sanitize looks for the files that are named here.

// NOLINTBEGIN(readability-identifier-naming): the sanitizers chose the names.

extern "C" const char* __asan_default_options() {
  return "abort_on_error=1:log_path=" SANITIZER_LOG;
}

extern "C" const char* __ubsan_default_options() {
  return "abort_on_error=1:print_stacktrace=1:log_path=" SANITIZER_LOG;
}

// NOLINTEND(readability-identifier-naming)
