#include "puzzles/anttoy/runtime/scope.h"

#include <algorithm>

#include "base/strings.h"
#include "puzzles/anttoy/syntax/source.h"

namespace gpeval::anttoy {
namespace {

const Function* FindIn(const Library& library, std::string_view name) {
  const auto found = library.find(name);
  return found == library.end() ? nullptr : found->second;
}

void RefuseIf(bool taken, const Node& name, const char* what) {
  if (taken) throw LoadError{name.offset, Quoted(name.text) + " is already " + what};
}

}  // namespace

std::optional<Variable> Scope::FindVariable(std::string_view name) const {
  if (!locals_.empty()) {
    const Indexes& named = locals_.back().named;
    if (const auto local = named.find(name); local != named.end()) return Variable{false, local->second};
  }
  if (const auto datum = data_.find(name); datum != data_.end()) return Variable{true, datum->second};
  return std::nullopt;
}

const Function* Scope::FindOwnFunction(std::string_view name) const { return FindIn(functions_, name); }

const Function* Scope::FindFunction(std::string_view name) const {
  if (FindVariable(name)) return nullptr;
  if (const Function* own = FindOwnFunction(name)) return own;
  return globals_ != nullptr ? globals_->FindFunction(name) : FindIn(built_ins_, name);
}

void Scope::DeclareData(const Node& name) {
  RefuseIf(globals_->FindOwnFunction(name.text) != nullptr, name, "a global function");
  RefuseIf(!data_.emplace(name.text, data_.size()).second, name, "a variable");
}

void Scope::DeclareParameter(const Node& name) {
  RefuseIf(FindVariable(name.text).has_value(), name, "a variable");
  Assign(name);
}

Variable Scope::Assign(const Node& name) {
  if (const std::optional<Variable> known = FindVariable(name.text)) return *known;
  RefuseIf(FindFunction(name.text) != nullptr, name, "a function");
  const Variable local = DeclareHidden();
  locals_.back().named.emplace(name.text, local.index);
  return local;
}

void Scope::EnterFunction(const Node& definition, const Function& function) {
  const auto has_it = [&](const Locals& locals) { return locals.named.contains(definition.text); };
  RefuseIf(data_.contains(definition.text) || std::ranges::any_of(locals_, has_it), definition, "a variable");
  RefuseIf(FindFunction(definition.text) != nullptr, definition, "a function");
  functions_.emplace(definition.text, &function);
  locals_.emplace_back();
}

uint32_t Scope::LeaveFunction() {
  const uint32_t count = locals_.back().count;
  locals_.pop_back();
  return count;
}

}  // namespace gpeval::anttoy
