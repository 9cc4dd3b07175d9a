#include <fcntl.h>

#include "cli/parser.h"
#include "puzzles/games.h"

namespace {

// A closed standard stream would otherwise become whatever is opened next.
void OpenStandardStreams(int /*argc*/, char** /*argv*/, char** /*environment*/) {
  for (int stream = 0; stream <= 2; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
}

// gRPC opens descriptors before main, so this has to run before any library's initialiser.
[[gnu::used, gnu::section(".preinit_array")]] void (*before_libraries)(int, char**,
                                                                       char**) = OpenStandardStreams;

}  // namespace

int main(int argc, char** argv) { return gpeval::RunCommandLine(gpeval::AllGames(), argc, argv); }
