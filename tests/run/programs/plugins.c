// The arguments after the scenario's name are the paths of the two plugins.

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "scenario.h"

static void* load(const char* path) {
  void* plugin = dlopen(path, RTLD_NOW);
  CHECK(plugin != NULL);
  return plugin;
}

// ISO C has no cast from an object pointer to a function pointer.
static void look_up(void* plugin, const char* name, void* function_pointer) {
  void* symbol = dlsym(plugin, name);
  CHECK(symbol != NULL);
  memcpy(function_pointer, &symbol, sizeof symbol);
}

static void call(void* plugin, const char* name) {
  void (*function)(void) = NULL;
  look_up(plugin, name, &function);
  function();
}

SEPARATE static void lose_a_block_of(void* plugin) {
  void* (*allocate)(void) = NULL;
  look_up(plugin, "plugin_allocate", &allocate);
  lose(allocate());  // CALLED
}

SCENARIO(leak_from_a_loaded_plugin) {
  lose_a_block_of(load(arguments[2]));
}

SCENARIO(leak_from_an_unloaded_plugin) {
  void* plugin = load(arguments[2]);
  lose_a_block_of(plugin);
  CHECK(dlclose(plugin) == 0);
}

SCENARIO(leak_from_each_plugin_in_turn) {
  for (char** path = arguments + 2; *path != NULL; ++path) {
    void* plugin = load(*path);
    lose_a_block_of(plugin);
    CHECK(dlclose(plugin) == 0);
  }
}

SCENARIO(leak_from_a_plugin_with_a_relative_path) {
  CHECK(symlink(arguments[2], "plugin.so") == 0);
  void* plugin = load("./plugin.so");
  CHECK(chdir("/") == 0);
  lose_a_block_of(plugin);
}

// For these three, the argument is a shell command that puts a new build in the place of a file.
SCENARIO(rebuilt_after_the_leak) {
  lose_a_block_of(load("./plugin.so"));
  CHECK(system(arguments[2]) == 0);
}

SCENARIO(rebuilt_before_the_leak) {
  void* plugin = load("./plugin.so");
  CHECK(system(arguments[2]) == 0);
  lose_a_block_of(plugin);
}

SCENARIO(rebuilt_and_loaded_again) {
  void* plugin = load("./plugin.so");
  lose_a_block_of(plugin);
  CHECK(dlclose(plugin) == 0);
  CHECK(system(arguments[2]) == 0);
  lose_a_block_of(load("./plugin.so"));
}

SCENARIO(plugin_holds_blocks) {
  void* plugin = load(arguments[2]);
  call(plugin, "plugin_start");
  call(plugin, "plugin_start_thread");
}

SCENARIO(unloading_loses_what_the_plugin_held) {
  void* plugin = load(arguments[2]);
  call(plugin, "plugin_start");
  CHECK(dlclose(plugin) == 0);
}
