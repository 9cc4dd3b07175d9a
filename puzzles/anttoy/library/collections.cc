#include <fmt/core.h>

#include "puzzles/anttoy/library/library.h"
#include "puzzles/anttoy/runtime/collection.h"

namespace gpeval::anttoy {
namespace {

Collection Edit(Value& value, Type type, Host& host) {
  value.Expect(type);
  return {std::move(value), host.budget()};
}

template <Type kType>
Value NewEmpty(Host& host, Value* /*arguments*/) {
  return Collection(kType, 0, host.budget()).Finish();
}

Value NewArrayDefault(Host& host, Value* arguments) {
  const double count = arguments[0].number();
  if (!(count >= 0 && count <= INT32_MAX)) Fail(fmt::format("an array cannot have {} items", count));
  Collection array(Type::kArray, Truncate(count), host.budget());
  for (int64_t i = Truncate(count); i > 0; --i) array.Append(arguments[1]);
  return array.Finish();
}

Value SizeOf(Host& /*host*/, Value* arguments) {
  const size_t size = arguments[0].items().size() / (arguments[0].Is(Type::kArray) ? 1 : 2);
  return Value(static_cast<double>(size));
}

template <bool kAtBack>
Value PushItem(Host& host, Value* arguments) {
  Collection array = Edit(arguments[0], Type::kArray, host);
  array.Insert(kAtBack ? array.size() : 0, std::move(arguments[1]));
  return array.Finish();
}

template <bool kAtBack>
Value PopItem(Host& host, Value* arguments) {
  Collection array = Edit(arguments[0], Type::kArray, host);
  if (array.size() == 0) Fail("the array is empty");
  array.Erase(kAtBack ? array.size() - 1 : 0, 1);
  return array.Finish();
}

template <Type kType>
Value GetItem(Host& host, Value* arguments) {
  return Lookup(arguments[0].Expect(kType), arguments[1], host.budget());
}

template <Type kType>
Value SetItem(Host& host, Value* arguments) {
  Collection collection = Edit(arguments[0], kType, host);
  collection.Store(arguments[1], std::move(arguments[2]));
  return collection.Finish();
}

Value RemoveKey(Host& host, Value* arguments) {
  const size_t position = PositionOf(arguments[0].Expect(Type::kDictionary), arguments[1], host.budget());
  Collection dictionary = Edit(arguments[0], Type::kDictionary, host);
  dictionary.Erase(position - 1, 2);
  return dictionary.Finish();
}

Value ContainsKey(Host& host, Value* arguments) {
  return Value::Truth(FindKey(arguments[0], arguments[1], host.budget()).has_value());
}

Value GetKeys(Host& host, Value* arguments) {
  const std::span<const Value> items = arguments[0].Expect(Type::kDictionary).items();
  Collection keys(Type::kArray, items.size() / 2, host.budget());
  for (size_t i = 0; i < items.size(); i += 2) keys.Append(items[i]);
  return keys.Finish();
}

Value Transpose(Host& host, Value* arguments) {
  if (arguments[0].Is(Type::kMatrix)) return {Transposed(arguments[0].matrix()), host.budget()};
  const std::span<const Value> rows = arguments[0].Expect(Type::kArray).items();
  const size_t width = rows.empty() ? 0 : rows[0].Expect(Type::kArray).items().size();
  host.budget().Spend(rows.size());
  for (const Value& row : rows) {
    if (row.Expect(Type::kArray).items().size() != width || width == 0)
      Fail("the rows must be equally long, and not empty");
  }
  Collection columns(Type::kArray, width, host.budget());
  for (size_t i = 0; i < width; ++i) {
    Collection column(Type::kArray, rows.size(), host.budget());
    for (const Value& row : rows) column.Append(row.items()[i]);
    columns.Append(column.Finish());
  }
  return columns.Finish();
}

}  // namespace

std::span<const Function> CollectionFunctions() {
  static const Function functions[] = {{"NewArray", 0, NewEmpty<Type::kArray>},
                                       {"NewDictionary", 0, NewEmpty<Type::kDictionary>},
                                       {"NewArrayDefault", 2, NewArrayDefault},
                                       {"Size", 1, SizeOf},
                                       {"PushBack", 2, PushItem<true>},
                                       {"PushFront", 2, PushItem<false>},
                                       {"PopBack", 1, PopItem<true>},
                                       {"PopFront", 1, PopItem<false>},
                                       {"GetIndex", 2, GetItem<Type::kArray>},
                                       {"SetIndex", 3, SetItem<Type::kArray>},
                                       {"GetValue", 2, GetItem<Type::kDictionary>},
                                       {"Insert", 3, SetItem<Type::kDictionary>},
                                       {"RemoveKey", 2, RemoveKey},
                                       {"ContainsKey", 2, ContainsKey},
                                       {"GetKeys", 1, GetKeys},
                                       {"Transpose", 1, Transpose}};
  return functions;
}

}  // namespace gpeval::anttoy
