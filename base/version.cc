#include "base/version.h"

namespace gpeval {

const char* Version() { return GPEVAL_VERSION; }

}  // namespace gpeval
