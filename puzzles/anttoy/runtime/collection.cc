#include "puzzles/anttoy/runtime/collection.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/strings.h"
#include "puzzles/anttoy/runtime/comparison.h"

namespace gpeval::anttoy {
namespace {

struct KeyPlace {
  size_t position;  // of the key, or of where it belongs
  bool found;
};

KeyPlace SearchKey(std::span<const Value> items, const Value& key, Budget& budget) {
  size_t low = 0;
  for (size_t high = items.size() / 2; low < high;) {
    const size_t middle = (low + high) / 2;
    const std::weak_ordering order = KeyOrder(items[2 * middle], key, budget);
    if (std::is_eq(order)) return {2 * middle, true};
    if (std::is_lt(order)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return {2 * low, false};
}

std::string KeyInWords(const Value& key) {
  if (key.Is(Type::kString)) return "the key " + QuotedString(key);
  if (key.Is(Type::kNumber)) return fmt::format("the key {}", key.number());
  return fmt::format("this key, {}", TypeName(key.type()));
}

}  // namespace

Collection::Collection(Type type, size_t capacity, Budget& budget) : budget_(budget) {
  box_ = new ItemsBox(Reservation(budget, kBytesPerBox + capacity * kBytesPerValue));
  value_ = Value(type, box_);
  budget.Spend(kStepsPerBox);
  box_->items.reserve(capacity);
}

Collection::Collection(Value original, Budget& budget) : budget_(budget), value_(std::move(original)) {
  const std::span<const Value> items = value_.items();
  box_ = static_cast<ItemsBox*>(value_.first_.box);
  if (box_->references == 1) return;
  // Most changes add an item or an entry.
  Collection copy(value_.type(), items.size() + 2, budget);
  budget.Spend(items.size());
  copy.box_->items.assign(items.begin(), items.end());
  copy.box_->nesting = box_->nesting;
  box_ = copy.box_;
  value_ = copy.Finish();
}

void Collection::Reserve(size_t count) { box_->memory.Resize(kBytesPerBox + count * kBytesPerValue); }

void Collection::NoteNesting(uint32_t removed, uint32_t added) {
  if (added >= kMaxValueNesting)
    FailBudget(fmt::format("over the budget of {} of nested values", Count(kMaxValueNesting, "level")));
  if (added + 1 >= box_->nesting) {
    box_->nesting = added + 1;
  } else if (removed + 1 == box_->nesting) {
    // Another item may be as deep as the one that went.
    uint32_t deepest = 0;
    for (auto item = box_->items.begin(); item != box_->items.end() && deepest < removed; ++item) {
      budget_.Spend(1);
      deepest = std::max(deepest, item->nesting());
    }
    box_->nesting = deepest + 1;
  }
}

void Collection::Insert(size_t position, Value item) {
  budget_.Spend(1 + (size() - position) / kShiftsPerStep);
  Reserve(size() + 1);
  if (item.is_collection()) NoteNesting(0, item.nesting());
  box_->items.insert(box_->items.begin() + static_cast<std::ptrdiff_t>(position), std::move(item));
}

void Collection::Erase(size_t position, size_t count) {
  budget_.Spend((size() - position) / kShiftsPerStep);
  std::vector<Value>& items = box_->items;
  const auto first = items.begin() + static_cast<std::ptrdiff_t>(position);
  const auto last = first + static_cast<std::ptrdiff_t>(count);
  const uint32_t removed = std::ranges::max_element(first, last, {}, &Value::nesting)->nesting();
  items.erase(first, last);
  NoteNesting(removed, 0);
}

void Collection::Store(const Value& key, Value item) {
  const auto replace = [&](const Value& /*old*/) { return std::move(item); };
  if (value_.Is(Type::kArray)) return Replace(PositionOf(value_, key, budget_), replace);
  const KeyPlace place = SearchKey(box_->items, key, budget_);
  if (place.found) return Replace(place.position + 1, replace);
  budget_.Spend(2 + (size() - place.position) / kShiftsPerStep);
  Reserve(size() + 2);
  NoteNesting(0, std::max(key.nesting(), item.nesting()));
  box_->items.insert(box_->items.begin() + static_cast<std::ptrdiff_t>(place.position), {key, item});
}

Value Collection::Finish() {
  // Only items count as memory, so spare room must not pile up.
  if (box_->items.capacity() > 3 * size() + 4) box_->items.shrink_to_fit();
  Reserve(size());
  return std::move(value_);
}

Value MakeCollection(Type type, std::span<Value> items, Budget& budget) {
  Collection made(type, items.size(), budget);
  if (type == Type::kArray) {
    for (Value& item : items) made.Append(std::move(item));
  } else {
    for (size_t i = 0; i < items.size(); i += 2) made.Store(items[i], std::move(items[i + 1]));
  }
  return made.Finish();
}

std::optional<size_t> FindKey(const Value& dictionary, const Value& key, Budget& budget) {
  const KeyPlace place = SearchKey(dictionary.Expect(Type::kDictionary).items(), key, budget);
  return place.found ? std::optional(place.position + 1) : std::nullopt;
}

size_t PositionOf(const Value& collection, const Value& key, Budget& budget) {
  const auto size = static_cast<int64_t>(collection.items().size());
  if (collection.Is(Type::kDictionary)) {
    if (const std::optional<size_t> position = FindKey(collection, key, budget)) return *position;
    Fail("the dictionary lacks " + KeyInWords(key));
  }
  const double index = key.number();
  if (index >= 0 && index < static_cast<double>(size)) return static_cast<size_t>(index);
  Fail(fmt::format("index {} is outside an array of {}", index, Count(size, "item")));
}

}  // namespace gpeval::anttoy
