#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "gpeval/connection.h"
#include "transport/address.h"

namespace gpeval {

enum class Role : uint8_t { kClient, kWorker };

// Who may call. A role without a token is open to all, unless the other role has one: then it is closed, so
// that forgetting one token never leaves a door open.
struct Access {
  std::string client_token;
  std::string worker_token;
  TlsOptions tls;
  bool insecure = false;  // opens roles without a token, on any address

  // Whether it is safe to listen there.
  absl::Status CheckFor(const Address& listen) const;

  // `authorization` is the call's metadata value.
  absl::Status Admit(Role role, std::optional<std::string_view> authorization) const;
};

}  // namespace gpeval
