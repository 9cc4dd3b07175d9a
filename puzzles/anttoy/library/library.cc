#include "puzzles/anttoy/library/library.h"

#include <deque>

namespace gpeval::anttoy {

const Library& BuiltIns() {
  static std::deque<Function> ranked;
  static const Library library = [] {
    Library functions;
    for (const auto part :
         {NumberFunctions(), TextFunctions(), CollectionFunctions(), GeometryFunctions(), GameFunctions()}) {
      for (const Function& function : part) {
        ranked.emplace_back(function).rank = static_cast<uint32_t>(functions.size());
        functions.emplace(function.name, &ranked.back());
      }
    }
    return functions;
  }();
  return library;
}

}  // namespace gpeval::anttoy
