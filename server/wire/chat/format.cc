#include "server/wire/chat/format.h"

#include <algorithm>
#include <memory>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "server/wire/chat/completion.h"
#include "server/wire/chat/compose.h"
#include "server/wire/chat/mock.h"
#include "server/wire/chat/replay.h"
#include "server/wire/chat/request.h"
#include "server/wire/chat/stream_assembler.h"
#include "server/wire/target.h"

namespace reprise::server::chat {
namespace {

// The model of a request that names it only in an Azure-style path.
absl::string_view DeploymentOf(absl::string_view path) {
  const bool azure = absl::ConsumePrefix(&path, "/openai/deployments/") &&
                     absl::ConsumeSuffix(&path, "/chat/completions");
  return azure && !absl::StrContains(path, '/') ? path : absl::string_view();
}

class ChunkCollector final : public StreamCollector {
 public:
  explicit ChunkCollector(size_t max_bytes) : assembler_(max_bytes) {}

  EventKind Add(const SseEvent& event) override {
    if (event.is_done()) return EventKind::kLast;
    if (event.data.empty()) return EventKind::kAside;
    assembler_.Add(event.data);
    return EventKind::kPart;
  }

  StreamState state() const override { return assembler_.state(); }
  bool started() const override { return assembler_.started(); }
  bool finished() const override { return assembler_.finished(); }

  absl::StatusOr<ParsedAnswer> Collected(const ParsedRequest& request) const override {
    return ReadCompletion(assembler_.Json(), request);
  }

 private:
  StreamAssembler assembler_;
};

class ChatCompletions final : public WireFormat {
 public:
  ChatCompletions()
      : WireFormat({.name = "chat",
                    .path = "/v1/chat/completions",
                    .turns_field = "messages",
                    .always_allowed = true,
                    .refuses_unreadable = true}) {}

  bool Serves(absl::string_view path) const override {
    return path == traits().path || path == "/chat/completions" ||
           path == "/openai/v1/chat/completions" ||
           (!DeploymentOf(path).empty() && IsPlainPath(path));
  }

  absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view path,
                                            absl::string_view match) const override {
    absl::StatusOr<ParsedRequest> request = ParseChatRequest(body, match);
    if (request.ok() && request->model.empty()) {
      const absl::string_view deployment = DeploymentOf(path);
      if (std::ranges::all_of(deployment, absl::ascii_isprint)) {
        request->model = std::string(deployment);
      }
    }
    return request;
  }

  std::optional<ParsedRequest> ReadAsFirstRelease(absl::string_view body,
                                                  absl::string_view match) const override {
    absl::StatusOr<ParsedRequest> request = ParseChatRequest(body, match, Forms::kFirstRelease);
    return request.ok() ? std::optional(*std::move(request)) : std::nullopt;
  }

  absl::StatusOr<ParsedAnswer> ReadAnswer(absl::string_view body,
                                          const ParsedRequest& request) const override {
    return ReadCompletion(body, request);
  }

  absl::StatusOr<std::string> Replay(absl::string_view stored,
                                     const ParsedRequest& request) const override {
    const std::string id = FreshCompletionId();
    return request.stream ? ReplayStream(stored, id, request.include_usage)
                          : ReplayPlain(stored, id);
  }

  std::unique_ptr<StreamCollector> NewCollector(size_t max_bytes) const override {
    return std::make_unique<ChunkCollector>(max_bytes);
  }

  std::unique_ptr<StreamEditor> NewEditor(StreamEdits edits) const override {
    if (!edits.fresh_ids && !edits.drop_usage) return nullptr;
    return std::make_unique<ChunkEditor>(edits.fresh_ids ? FreshCompletionId() : "",
                                         edits.drop_usage);
  }

  bool RefusesUsageRequest(int status, absl::string_view body) const override {
    return (status == 400 || status == 422) &&
           (absl::StrContains(body, "stream_options") || absl::StrContains(body, "include_usage"));
  }

  absl::StatusOr<std::string> PlainRequest(absl::string_view body) const override {
    return WithoutDelivery(body);
  }

  absl::StatusOr<std::string> WriteRequest(const OwnRequest& request) const override {
    return BodyOf(request);
  }

  absl::StatusOr<std::string> WriteAnswer(absl::string_view model, absl::string_view text,
                                          int64_t created) const override {
    return CompletionOfText(model, text, created);
  }

  const MockDialect* mock() const override { return &Mock(); }
};

}  // namespace

const WireFormat& Format() {
  static const auto* const kFormat = new ChatCompletions;
  return *kFormat;
}

}  // namespace reprise::server::chat
