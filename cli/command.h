#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "view/format.h"

namespace gpeval {

class Catalog;

// A flag ("--name") or a positional argument ("NAME"), described as data so that one file alone needs CLI11.
struct Flag {
  std::string name;
  std::variant<bool*, int64_t*, double*, std::string*, std::vector<std::string>*> target;
  std::string help;
  std::string value;  // what help calls the value
  std::string env;
  std::vector<std::string> choices;
  double low = 0;  // of a number
  double high = 1e9;
  bool required = false;
  std::string group = "Options";
};

using Flags = std::vector<Flag>;

Flags operator+(Flags flags, const Flags& more);

struct Usage {
  std::string name;  // "lemmings learn" is a command within a group
  std::string summary;
  std::string example;
};

class Command {
 public:
  virtual ~Command() = default;

  virtual Usage usage() const = 0;

  // The targets' values before parsing are the defaults.
  virtual Flags flags() = 0;

  // INVALID_ARGUMENT means bad usage or an unreadable problem, and exits with 2; any other error exits
  // with 1.
  virtual absl::Status Run(const Catalog& catalog) = 0;
};

class FormatFlag {
 public:
  Flags flags() {
    return {{.name = "--format",
             .target = &name_,
             .help = "How to print results",
             .choices = {"table", "csv", "json"}}};
  }
  Format get() const {
    return name_ == "csv" ? Format::kCsv : name_ == "json" ? Format::kJson : Format::kTable;
  }

 private:
  std::string name_ = "table";
};

class SimdFlag {
 public:
  Flags flags();
  absl::Status Apply() const;

 private:
  std::string target_;
};

class LogFlags {
 public:
  Flags flags();
  void Apply() const;

 private:
  std::string level_ = "info";
  std::string format_ = "text";
};

// To stdout.
absl::Status Print(std::string_view text);

// A file that the user named cannot be read, which is bad usage.
absl::Status AsUsageError(const absl::Status& status);

std::unique_ptr<Command> NewBenchCommand();
std::unique_ptr<Command> NewEvalCommand();
std::unique_ptr<Command> NewEvolveCommand();
std::unique_ptr<Command> NewGenerateCommand();
std::unique_ptr<Command> NewLemmingsLearnCommand();
std::unique_ptr<Command> NewListCommand();
std::unique_ptr<Command> NewRobotsPlayCommand();
std::unique_ptr<Command> NewRobotsProblemCommand();
std::unique_ptr<Command> NewRobotsServeCommand();
std::unique_ptr<Command> NewServeCommand();
std::unique_ptr<Command> NewShowCommand();
std::unique_ptr<Command> NewSolveCommand();
std::unique_ptr<Command> NewStatusCommand();
std::unique_ptr<Command> NewWorkerCommand();

}  // namespace gpeval
