// Alone in its object file, so that it is linked only into programs that have no main.
#include <cstdlib>

extern "C" void app_main();

int main() {
  app_main();
  // Some start-up code for chips hangs when main returns.
  std::exit(EXIT_SUCCESS);
}
