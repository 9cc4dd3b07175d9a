#include "puzzles/anttoy/runtime/state_stack.h"

#include <algorithm>

namespace gpeval::anttoy {

Instance::Instance(const State& its_state, Budget& budget)
    : state(its_state), memory(budget, kBytesPerBox + kBytesPerValue * state.data_size) {
  budget.Spend(2 * kStepsPerBox + state.data_size);
  data.assign(state.data_size, Value(0.0));
}

const std::shared_ptr<Instance>& StateStack::Front() {
  if (queues_.back().reversed.empty()) Fail("the top queue of states is empty");
  return queues_.back().reversed.back();
}

void StateStack::DropFront() {
  Front();
  auto& queue = queues_.back().reversed;
  queue.pop_back();
  // Only instances count as memory, so spare room must not pile up.
  if (queue.capacity() > 4 * queue.size() + 8) queue.shrink_to_fit();
}

void StateStack::Insert(size_t behind, std::span<const State* const> states) {
  auto& queue = queues_.back().reversed;
  budget_->Spend(behind / kShiftsPerStep);
  auto slot = queue.insert(queue.end() - static_cast<std::ptrdiff_t>(behind), states.size(), nullptr);
  for (size_t i = states.size(); i-- > 0;) *slot++ = std::make_shared<Instance>(*states[i], *budget_);
}

void StateStack::Transition(const State& state) {
  DropFront();
  queues_.back().reversed.push_back(std::make_shared<Instance>(state, *budget_));
}

void StateStack::Enqueue(std::span<const State* const> states) {
  Insert(queues_.back().reversed.size(), states);
}

void StateStack::Follow(std::span<const State* const> states) {
  if (states.empty()) return;
  Front();
  Insert(1, states);
}

void StateStack::Precede(std::span<const State* const> states) { Insert(0, states); }

void StateStack::Push(std::span<const State* const> states) {
  budget_->Spend(kStepsPerBox);
  queues_.push_back({Reservation(*budget_, kBytesPerBox)});
  Insert(0, states);
}

void StateStack::Inject(std::span<const State* const> states) {
  Push(states);
  std::iter_swap(queues_.end() - 1, queues_.end() - 2);
}

void StateStack::Leave() {
  DropFront();
  if (queues_.back().reversed.empty()) Abandon();
}

void StateStack::Abandon() {
  if (queues_.size() == 1) Fail("no state would be left");
  queues_.pop_back();
  if (queues_.capacity() > 4 * queues_.size() + 8) queues_.shrink_to_fit();
}

void StateStack::Skip(const State& state) {
  while (&Front()->state != &state) DropFront();
}

void StateStack::Rewind(const State& state) {
  do {
    Abandon();
  } while (&Front()->state != &state);
}

}  // namespace gpeval::anttoy
