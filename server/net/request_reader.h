#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "absl/strings/string_view.h"
#include "server/net/handler.h"
#include "server/net/http_limits.h"
#include "server/wire/errors.h"

namespace reprise::server {

// What a request says about how to frame its response.
struct Framing {
  bool http11 = true;
  bool keep_alive = false;
  bool head_only = false;
};

// Turns a connection's bytes into requests, wherever they were cut.
class RequestReader {
 public:
  enum class Progress : uint8_t {
    kNothing,   // No request has begun.
    kPartial,   // One needs more bytes.
    kContinue,  // The same, and its client is waiting for "100 Continue". Reported once.
    kWhole,     // Call Take.
    kRefused,   // See `error`. The rest of the input means nothing.
  };

  static constexpr size_t kMaxHeaderCount = 256;

  // `limits` must outlive the reader.
  static std::unique_ptr<RequestReader> Create(const HttpLimits& limits);
  virtual ~RequestReader() = default;

  // Reads as far as the end of one request, and keeps the rest for the next call.
  virtual Progress Read(absl::string_view bytes) = 0;
  // Whether the last call kept any bytes.
  virtual bool has_unread() const = 0;

  // Of the request being read.
  virtual Framing framing() const = 0;
  virtual size_t body_bytes() const = 0;
  virtual const ApiError& error() const = 0;

  // Gives up the request, whole or not, and turns to the next.
  virtual HttpRequest Take() = 0;
};

}  // namespace reprise::server
