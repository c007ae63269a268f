#include "server/proxy/pass_through.h"

#include <optional>
#include <string>
#include <utility>

#include "server/wire/target.h"
#include "server/wire/token_estimate.h"
#include "server/wire/usage_meter.h"

namespace reprise::server {
namespace {

class PassingSink final : public ResponseSink {
 public:
  PassingSink(ProxyContext& context, const HttpRequest& request, Identity caller,
              std::unique_ptr<Admission::Place> place, std::shared_ptr<ProxySink> sink)
      : context_(context),
        posted_path_(request.method == "POST" ? PathOf(request.target) : ""),
        posted_tokens_(EstimateTokens(request.body)),
        caller_(std::move(caller)),
        // Other requests, such as for a stored response, may show the usage of an earlier call.
        model_(request.method == "POST" ? ModelNamedIn(request.body) : ""),
        place_(std::move(place)),
        sink_(std::move(sink)) {}

  void OnHead(ResponseHead head) override {
    Note(head);
    sink_->OnHead(std::move(head));
  }

  Flow OnData(absl::string_view bytes) override {
    if (meter_) meter_->Feed(bytes);
    return sink_->OnData(bytes);
  }

  void OnEnd(absl::Status status) override {
    if (!status.ok()) status = context_.NoteFailure(status);
    const std::unique_ptr<Admission::Place> place = Finish();
    sink_->OnEnd(std::move(status));
  }

  void OnWhole(ResponseHead head, std::string body) override {
    Note(head);
    if (meter_) meter_->Feed(body);
    const std::unique_ptr<Admission::Place> place = Finish();
    sink_->OnWhole(std::move(head), std::move(body));
  }

 private:
  // Success proves nothing about the credential: the path may need none.
  void Note(const ResponseHead& head) {
    if (head.status == 401) context_.credentials.Reject(caller_);
    context_.NoteStatus(head.status);
    if (head.status == 200 && !model_.empty()) meter_.emplace();
    sink_->OnReport({.outcome = Outcome::kBypass});
  }

  std::unique_ptr<Admission::Place> Finish() {
    RequestSummary summary{.outcome = Outcome::kBypass,
                           .elapsed = stopwatch_.Elapsed(),
                           .tenant_name = caller_.tenant_name,
                           .forwarded_path = posted_path_,
                           .forwarded_tokens = posted_tokens_};
    if (meter_) {
      const Pricing& pricing = context_.mapper.pricing();
      summary.usage = meter_->usage();
      summary.money = pricing.Money(model_, summary.usage, meter_->prompt_cache());
      summary.list_money = pricing.ListMoney(model_, summary.usage, meter_->prompt_cache());
      summary.unmetered = !meter_->found();
    }
    context_.Tell(summary);
    return std::move(place_);
  }

  ProxyContext& context_;
  const std::string posted_path_;
  const int64_t posted_tokens_;
  const Identity caller_;
  const std::string model_;
  std::optional<UsageMeter> meter_;  // Once a model has begun to answer.
  const Stopwatch stopwatch_;
  std::unique_ptr<Admission::Place> place_;
  const std::shared_ptr<ProxySink> sink_;
};

}  // namespace

std::unique_ptr<Call> PassThrough(ProxyContext& context, HttpRequest request, Identity caller,
                                  std::unique_ptr<Admission::Place> place,
                                  std::shared_ptr<ProxySink> sink) {
  auto passing = std::make_shared<PassingSink>(context, request, std::move(caller),
                                               std::move(place), std::move(sink));
  return context.upstream->Start(std::move(request), std::move(passing));
}

}  // namespace reprise::server
