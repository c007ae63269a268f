#pragma once

#include <memory>
#include <string>
#include <utility>

#include "absl/strings/string_view.h"
#include "server/wire/stream.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

// Makes a stream of any format report that it used nothing.
class ZeroingEditor final : public StreamEditor {
 public:
  // `first` edits the stream before this does, unless it is null.
  explicit ZeroingEditor(const WireFormat& format, std::unique_ptr<StreamEditor> first = nullptr)
      : format_(format), first_(std::move(first)) {}

  std::string Edit(absl::string_view events) override;

 private:
  const WireFormat& format_;
  const std::unique_ptr<StreamEditor> first_;
};

}  // namespace reprise::server
