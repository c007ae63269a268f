#include "server/flight/relay.h"

#include <algorithm>
#include <utility>

namespace reprise::server {
namespace {

constexpr size_t kMaxKeptStartBytes = size_t{256} << 10;  // About a thousand chunks.
constexpr size_t kMaxLagBytes = size_t{8} << 20;

}  // namespace

void Relay::AddReader(std::shared_ptr<Exchange> exchange, std::unique_ptr<StreamEditor> editor) {
  readers_.push_back({std::move(exchange), std::move(editor)});
}

void Relay::Append(std::string piece) {
  if (piece.empty() || closed()) return;
  for (const Reader& reader : readers_) {
    if (bytes_ - reader.bytes_read > kMaxLagBytes) {
      reader.exchange->End(
          absl::ResourceExhaustedError("the caller read a shared stream too slowly"));
    }
  }
  bytes_ += piece.size();
  pieces_.push_back(std::move(piece));
}

void Relay::Close(absl::Status status) {
  if (!closed()) end_ = std::move(status);
}

void Relay::Abort(const absl::Status& status) {
  for (const Reader& reader : readers_) reader.exchange->End(status);
  readers_.clear();
}

void Relay::Pump(bool keep_start) {
  for (Reader& reader : readers_) Feed(reader);
  std::erase_if(readers_, [](const Reader& reader) { return !reader.exchange->StillOpen(); });

  if (keep_start && bytes_ <= kMaxKeptStartBytes) return;
  size_t needed = first_piece_ + pieces_.size();
  for (const Reader& reader : readers_) needed = std::min(needed, reader.next_piece);
  for (; first_piece_ < needed; ++first_piece_) pieces_.pop_front();
}

void Relay::Feed(Reader& reader) {
  Exchange& exchange = *reader.exchange;
  while (reader.bytes_read < bytes_ && exchange.ready_for_data()) {
    const std::string& piece = pieces_[reader.next_piece++ - first_piece_];
    reader.bytes_read += piece.size();
    if (reader.editor == nullptr) {
      exchange.Send(piece);
    } else {
      exchange.Send(reader.editor->Edit(piece));
    }
  }
  if (end_ && reader.bytes_read == bytes_) exchange.End(*end_);
}

bool Relay::wants_more() const {
  return std::ranges::any_of(
      readers_, [](const Reader& reader) { return reader.exchange->ready_for_data(); });
}

std::vector<Exchange*> Relay::readers() const {
  std::vector<Exchange*> exchanges;
  exchanges.reserve(readers_.size());
  for (const Reader& reader : readers_) exchanges.push_back(reader.exchange.get());
  return exchanges;
}

}  // namespace reprise::server
