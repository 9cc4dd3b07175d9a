#pragma once

#include <absl/status/status.h>

#include "gpeval/connection.h"

namespace gpeval {

// INVALID_ARGUMENT if a certificate or key is no PEM, is missing, or does not belong to the other.
absl::Status CheckTls(const TlsOptions& tls);

// Finds out why gRPC could not connect, which it does not tell, by trying once more itself. UNAUTHENTICATED
// if the two ends disagree on TLS; otherwise UNAVAILABLE, since a later attempt may work.
absl::Status DiagnoseConnection(const Connection& connection);

}  // namespace gpeval
