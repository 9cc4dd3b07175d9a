#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "puzzles/anttoy/runtime/budget.h"
#include "puzzles/anttoy/runtime/value.h"

namespace gpeval::anttoy {

// An array or a dictionary while it is being made. Positions are those of Value::items().
class Collection {
 public:
  // Empty, with room for `capacity` items.
  Collection(Type type, size_t capacity, Budget& budget);

  // Starts as `original`, which is changed in place if nothing else refers to it.
  Collection(Value original, Budget& budget);

  size_t size() const { return box_->items.size(); }

  void Append(Value item) { Insert(size(), std::move(item)); }
  void Insert(size_t position, Value item);
  void Erase(size_t position, size_t count);

  // Takes the item out for `change`, which may thus alter it in place too, and stores what that returns.
  template <typename Change>
  void Replace(size_t position, Change change) {
    Value& item = box_->items[position];
    const uint32_t before = item.nesting();
    item = change(std::move(item));
    NoteNesting(before, item.nesting());
  }

  // Sets an array's item, or sets or adds a dictionary's.
  void Store(const Value& key, Value item);

  Value Finish();

 private:
  void Reserve(size_t count);
  void NoteNesting(uint32_t removed, uint32_t added);

  Budget& budget_;
  Value value_;
  ItemsBox* box_;
};

// Of the items, or of keys and values in turn. Moves from them.
Value MakeCollection(Type type, std::span<Value> items, Budget& budget);

// The position of the value under `key`.
std::optional<size_t> FindKey(const Value& dictionary, const Value& key, Budget& budget);

// The position of collection[key], which must exist.
size_t PositionOf(const Value& collection, const Value& key, Budget& budget);

inline const Value& Lookup(const Value& collection, const Value& key, Budget& budget) {
  return collection.items()[PositionOf(collection, key, budget)];
}

}  // namespace gpeval::anttoy
