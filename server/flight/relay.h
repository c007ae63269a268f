#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/exchange/exchange.h"
#include "server/wire/stream.h"

namespace reprise::server {

// Passes one response body to its readers as it arrives, each at its own pace. It keeps what the
// slowest has yet to read, and cuts off one that falls too far behind the fastest. Not thread-safe.
class Relay {
 public:
  // A new reader gets the body from its start, so that must still be held.
  bool has_start() const { return first_piece_ == 0; }
  void AddReader(std::shared_ptr<Exchange> exchange, std::unique_ptr<StreamEditor> editor);

  // For a stream, `piece` is whole events.
  void Append(std::string piece);
  // Each reader ends with `status` once it has read everything.
  void Close(absl::Status status);
  // Ends every reader now.
  void Abort(const absl::Status& status);

  // Sends what the readers can take, and drops those that are done or gone. With `keep_start`, a
  // short body is kept whole for readers yet to come.
  void Pump(bool keep_start);

  size_t bytes() const { return bytes_; }
  bool closed() const { return end_.has_value(); }
  bool empty() const { return readers_.empty(); }
  bool wants_more() const;
  std::vector<Exchange*> readers() const;

 private:
  struct Reader {
    std::shared_ptr<Exchange> exchange;
    std::unique_ptr<StreamEditor> editor;  // Null if it takes the body as it is.
    size_t next_piece = 0;
    size_t bytes_read = 0;
  };

  void Feed(Reader& reader);

  std::vector<Reader> readers_;
  std::deque<std::string> pieces_;
  size_t first_piece_ = 0;  // The number of the front piece.
  size_t bytes_ = 0;        // Of all pieces, held or not.
  std::optional<absl::Status> end_;
};

}  // namespace reprise::server
