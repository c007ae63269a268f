#include "server/risk/yes_no_model.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/terminal.h"
#include "core/base/status.h"
#include "server/net/fetch.h"
#include "server/tenancy/request_mapper.h"
#include "server/wire/formats.h"
#include "server/wire/json.h"
#include "server/wire/token_estimate.h"

namespace reprise::server {
namespace {

// A verdict is one token, but the limit also counts what a reasoning model thinks before it.
constexpr int64_t kMostOutputTokens = 4096;
constexpr int64_t kLeastOutputTokens = 16;
// What a server's chat template may add around the two messages.
constexpr int64_t kTemplateTokens = 100;
constexpr size_t kMostReplyBytes = 256 << 10;
constexpr absl::Duration kDay = absl::Hours(24);

int64_t Total(const Usage& usage) { return usage.input_tokens + usage.output_tokens; }

void Add(Usage& total, const Usage& usage) {
  total.input_tokens += usage.input_tokens;
  total.output_tokens += usage.output_tokens;
}

std::string AsJson(YesNoModel::Texts texts) {
  std::string json;
  JsonObjectWriter object(json);
  for (const auto& [name, text] : texts) {
    object.Text(name, cli::Shorten(text, YesNoModel::kMostTextBytes));
  }
  object.Close();
  return json;
}

}  // namespace

void Declare(cli::Flags& flags, YesNoOptions& options, absl::string_view role,
             absl::string_view help) {
  flags.Text(absl::StrCat(role, "-model"), "MODEL", options.model, help);
  flags.Duration(absl::StrCat(role, "-timeout"), options.timeout,
                 "How long to wait for its verdict");
  flags.Integer(absl::StrCat(role, "-daily-tokens"), options.tokens_per_day, 0, int64_t{1} << 50,
                "The most tokens that it may spend in a day");
  flags.Text(absl::StrCat(role, "-reasoning-effort"), "EFFORT", options.reasoning_effort,
             "The reasoning effort to ask of it, such as minimal; by default none is named");
}

absl::StatusOr<bool> ReadVerdict(absl::string_view reply) {
  constexpr absl::string_view kEndOfThought = "</think>";
  constexpr absl::string_view kDecoration = " \t\r\n*.!";
  if (const size_t end = reply.rfind(kEndOfThought);
      end != absl::string_view::npos &&
      absl::StartsWith(absl::StripLeadingAsciiWhitespace(reply), "<think>")) {
    reply.remove_prefix(end + kEndOfThought.size());
  }
  reply.remove_prefix(std::min(reply.find_first_not_of(kDecoration), reply.size()));
  reply = reply.substr(0, reply.find_last_not_of(kDecoration) + 1);
  if (absl::EqualsIgnoreCase(reply, "yes")) return true;
  if (absl::EqualsIgnoreCase(reply, "no")) return false;
  return absl::UnknownError("the model's reply was not the one word yes or no");
}

YesNoModel::YesNoModel(YesNoOptions options, std::string question, const Breaker::Options& pauses,
                       Handler& upstream, const Clock& clock)
    : options_(std::move(options)),
      question_(std::move(question)),
      upstream_(upstream),
      clock_(clock),
      breaker_(clock, pauses) {}

absl::StatusOr<bool> YesNoModel::Ask(Texts texts) {
  const std::string matter = AsJson(texts);
  // No token is shorter than a byte, so the calls that are let through cannot pass the cap.
  REPRISE_ASSIGN_OR_RETURN(const Usage reserved,
                           Reserve(std::ssize(question_) + std::ssize(matter) + kTemplateTokens));
  if (const absl::Status admitted = breaker_.Admit(); !admitted.ok()) {
    Release(reserved);
    return absl::FailedPreconditionError(admitted.message());
  }
  absl::StatusOr<bool> verdict = Call(texts, matter, reserved);
  Release(reserved);
  breaker_.Report(verdict.status());
  return verdict;
}

YesNoModel::Estimate YesNoModel::Expect(Texts texts) const {
  Estimate estimate{.usage = {.input_tokens = EstimateTokens(question_), .output_tokens = 1}};
  for (const auto& [name, text] : texts) {
    estimate.usage.input_tokens +=
        EstimateTokens(name) + EstimateTokens(text.substr(0, kMostTextBytes));
  }
  const absl::Time now = clock_.Now();
  const MutexLock lock(mutex_);
  if (today_.replies > 0 && now < today_.ends_at) {
    estimate.usage.output_tokens = today_.reply_tokens / today_.replies;
    estimate.latency = today_.reply_time / today_.replies;
  }
  return estimate;
}

Usage YesNoModel::spent() const {
  const MutexLock lock(mutex_);
  return spent_;
}

absl::StatusOr<Usage> YesNoModel::Reserve(int64_t most_input_tokens) {
  const absl::Time now = clock_.Now();
  const MutexLock lock(mutex_);
  if (now >= today_.ends_at) today_ = {.ends_at = now + kDay};
  const int64_t room =
      options_.tokens_per_day - today_.tokens - reserved_tokens_ - most_input_tokens;
  if (room < kLeastOutputTokens) return absl::FailedPreconditionError("the day's tokens are spent");
  const Usage most = {most_input_tokens, std::min(room, kMostOutputTokens)};
  reserved_tokens_ += Total(most);
  return most;
}

void YesNoModel::Release(const Usage& reserved) {
  const MutexLock lock(mutex_);
  reserved_tokens_ -= Total(reserved);
}

absl::StatusOr<bool> YesNoModel::Call(Texts texts, const std::string& matter,
                                      const Usage& reserved) {
  const WireFormat& format = ChatFormat();
  REPRISE_ASSIGN_OR_RETURN(std::string body,
                           format.WriteRequest({.model = options_.model,
                                                .instructions = question_,
                                                .prompt = matter,
                                                .max_output_tokens = reserved.output_tokens,
                                                .reasoning_effort = options_.reasoning_effort}));
  HttpRequest request = RequestIn(format, std::move(body));
  request.deadline = SystemClock().Now() + options_.timeout;
  const Stopwatch stopwatch;
  const absl::StatusOr<HttpResponse> response =
      Fetch(upstream_, std::move(request), kMostReplyBytes);
  if (absl::IsUnavailable(response.status())) return response.status();
  if (response.ok() && response->head.status != 200) {
    return absl::UnavailableError(
        absl::StrCat("the model answered with status ", response->head.status));
  }

  const Usage likely = Expect(texts).usage;
  const absl::StatusOr<ParsedAnswer> reply =
      response.ok() ? format.ReadAnswer(response->body, {.input_tokens = likely.input_tokens})
                    : response.status();
  if (!reply.ok()) {
    CountLostReply(likely, reserved);
    return absl::UnavailableError(
        absl::StrCat("no reply from the model: ", reply.status().message()));
  }
  CountReply(reply->usage, stopwatch.Elapsed());
  if (!reply->flaw.empty()) {
    return absl::UnknownError(absl::StrCat("the model's reply ", reply->flaw));
  }
  return ReadVerdict(reply->text);
}

void YesNoModel::CountReply(const Usage& usage, absl::Duration latency) {
  const MutexLock lock(mutex_);
  Add(spent_, usage);
  today_.tokens += Total(usage);
  ++today_.replies;
  today_.reply_tokens += usage.output_tokens;
  today_.reply_time += latency;
}

// The call may have been billed, and we cannot know for what. The cap is a promise, so it assumes
// the worst.
void YesNoModel::CountLostReply(const Usage& likely, const Usage& most) {
  const MutexLock lock(mutex_);
  Add(spent_, likely);
  today_.tokens += Total(most);
}

}  // namespace reprise::server
