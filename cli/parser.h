#pragma once

namespace gpeval {

class Catalog;

// Returns the exit code.
int RunCommandLine(const Catalog& catalog, int argc, const char* const* argv);

}  // namespace gpeval
