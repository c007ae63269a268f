// One API that the proxy can cache, such as chat completions. This is all that the rest of the
// server knows of it: nothing outside server/wire reads or writes a format's fields.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/errors.h"
#include "server/wire/mock_dialect.h"
#include "server/wire/parsed.h"
#include "server/wire/receipt_dialect.h"
#include "server/wire/stream.h"

namespace reprise::server {

// A request that Reprise itself makes, such as the LLM judge's.
struct OwnRequest {
  absl::string_view model;
  absl::string_view instructions;
  absl::string_view prompt;
  int64_t max_output_tokens = 0;
  absl::string_view reasoning_effort;  // Left out if empty.
};

// Stateless and thread-safe. To add one, implement this in a folder and a namespace of its own,
// and list it in formats.cc. The methods with a body are those that some formats can do without.
class WireFormat {
 public:
  struct Traits {
    // Stored with each answer, and hashed into its address. It can never change.
    absl::string_view name;
    // The usual path. A request to any other that Serves accepts has a scope of its own.
    absl::string_view path;
    // Where its clients put their key. In Authorization, it follows "Bearer ". A key is the same
    // tenant's in either header.
    absl::string_view credential_header = "Authorization";
    // Headers, in lower case, that all its clients send. With just these values they split no
    // scope, and they are what a listed request that gives no others is taken to have.
    std::vector<std::pair<std::string, std::string>> implied_headers;
    // Its own headers, in lower case, that must match if they are sent.
    std::vector<std::string> scope_headers;
    // The field that lists a conversation's turns, each a role and content. Empty if it has none.
    absl::string_view turns_field;
    // Whether the operator's key may be spent on it without --allow-path.
    bool always_allowed = false;
    // Whether a body that cannot be read is refused, rather than left for the upstream to judge.
    bool refuses_unreadable = false;
  };

  explicit WireFormat(Traits traits) : traits_(std::move(traits)) {}
  virtual ~WireFormat() = default;

  const Traits& traits() const { return traits_; }
  absl::string_view name() const { return traits_.name; }

  // --- Requests.

  // Whether a POST to `path`, which has no query, is in this format.
  virtual bool Serves(absl::string_view path) const { return path == traits_.path; }

  // `match`, unless empty, names the part of the last user message to match; see matched_text.h.
  // Checks only what the cache relies on. An error is InvalidArgument, from InvalidField if it can.
  virtual absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view path,
                                                    absl::string_view match) const = 0;

  // The request with the forms that release 0.1 gave it, by which that release's entries are found.
  // Nothing for a format that it did not cache.
  virtual std::optional<ParsedRequest> ReadAsFirstRelease(absl::string_view /*body*/,
                                                          absl::string_view /*match*/) const {
    return std::nullopt;
  }

  // --- Answers.

  // Reads a plain response with status 200, or a stored form. Fails if `body` is an error, or no
  // answer at all. An answer that cost something but must not be stored has a `flaw` instead.
  virtual absl::StatusOr<ParsedAnswer> ReadAnswer(absl::string_view body,
                                                  const ParsedRequest& request) const = 0;

  // The whole body of a new response to `request`, with fresh ids: JSON, or events if it asks for
  // a stream. Its texts have been dropped, and the answer's ReplayForm allows this form. Every hit
  // comes through here, so the plain form should not parse `stored`.
  virtual absl::StatusOr<std::string> Replay(absl::string_view stored,
                                             const ParsedRequest& request) const = 0;

  // A response, or the data of one event, with every count of its usage made 0. By default those
  // are the numbers in `usage`, at the top or in an object there, such as an event's `response`.
  virtual std::string ZeroUsage(absl::string_view json) const;

  // --- Streams.

  // It holds at most about `max_bytes`. Null if the format has no streams.
  virtual std::unique_ptr<StreamCollector> NewCollector(size_t /*max_bytes*/) const {
    return nullptr;
  }

  // Null if the reader can have the events as they are.
  virtual std::unique_ptr<StreamEditor> NewEditor(StreamEdits /*edits*/) const { return nullptr; }

  // Whether this error response objects to a request's `ask_for_usage` edit.
  virtual bool RefusesUsageRequest(int /*status*/, absl::string_view /*body*/) const {
    return false;
  }

  // --- The proxy's own errors. By default they take OpenAI's shape.

  virtual std::string WordError(const ApiError& error) const { return ErrorBody(error); }
  // The event that ends a stream which has broken off.
  virtual std::string WordErrorEvent(const ApiError& error) const;

  // --- For the operator's tools. By default they are Unimplemented.

  // A logged request as `warm` and `import` load it: not streamed, and without the fields that
  // would only keep repeats apart. An error completes the sentence "The request ...".
  virtual absl::StatusOr<std::string> PlainRequest(absl::string_view body) const;
  virtual absl::StatusOr<std::string> WriteRequest(const OwnRequest& request) const;
  // A response, for ReadAnswer, in which `model` answers `text`. `created` is in Unix seconds.
  virtual absl::StatusOr<std::string> WriteAnswer(absl::string_view model, absl::string_view text,
                                                  int64_t created) const;

  // Null if no request can name an earlier response.
  virtual const ReceiptDialect* receipts() const { return nullptr; }

  // Null if the mock does not speak it.
  virtual const MockDialect* mock() const { return nullptr; }

 private:
  const Traits traits_;
};

}  // namespace reprise::server
