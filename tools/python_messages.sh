#!/usr/bin/env bash
# Compiles the .proto files for the Python package, which must install without protoc. Run it after changing one.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
protoc -I "$root/proto" --include_imports --descriptor_set_out="${1:-$root/client/python/src/gpeval/messages.binpb}" \
  gpeval/v1/evaluator_service.proto
