#pragma once

#include <string>

namespace gpeval {

// Certificates and keys are PEM text, not paths.
struct TlsOptions {
  // For a caller, any other field implies it.
  bool enabled = false;
  // Whom to trust. A caller without it trusts the system's authorities; a coordinator with it demands
  // certificates from its callers.
  std::string authority;
  // One's own, with its key.
  std::string certificate;
  std::string key;
  // The name in the coordinator's certificate, if that is not the host in its address.
  std::string server_name;

  bool in_use() const {
    return enabled || !authority.empty() || !certificate.empty() || !server_name.empty();
  }
};

// How to reach a coordinator.
struct Connection {
  std::string address;  // HOST:PORT
  std::string token;    // empty for none
  TlsOptions tls;
};

}  // namespace gpeval
