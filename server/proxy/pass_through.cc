#include "server/proxy/pass_through.h"

#include <utility>

namespace reprise::server {
namespace {

class PassingSink final : public ResponseSink {
 public:
  PassingSink(ProxyContext& context, Identity caller, std::unique_ptr<Admission::Place> place,
              std::shared_ptr<ProxySink> sink)
      : context_(context),
        caller_(std::move(caller)),
        place_(std::move(place)),
        sink_(std::move(sink)) {}

  void OnHead(ResponseHead head) override {
    Note(head);
    sink_->OnHead(std::move(head));
  }

  Flow OnData(absl::string_view bytes) override { return sink_->OnData(bytes); }

  void OnEnd(absl::Status status) override {
    if (!status.ok()) status = context_.NoteFailure(status);
    const std::unique_ptr<Admission::Place> place = Finish();
    sink_->OnEnd(std::move(status));
  }

  void OnWhole(ResponseHead head, std::string body) override {
    Note(head);
    const std::unique_ptr<Admission::Place> place = Finish();
    sink_->OnWhole(std::move(head), std::move(body));
  }

 private:
  // Success proves nothing about the credential: the path may need none.
  void Note(const ResponseHead& head) {
    if (head.status == 401) context_.credentials.Reject(caller_);
    context_.NoteStatus(head.status);
    sink_->OnReport({.outcome = Outcome::kBypass});
  }

  std::unique_ptr<Admission::Place> Finish() {
    context_.Tell({.outcome = Outcome::kBypass,
                   .elapsed = stopwatch_.Elapsed(),
                   .tenant_name = caller_.tenant_name});
    return std::move(place_);
  }

  ProxyContext& context_;
  const Identity caller_;
  const Stopwatch stopwatch_;
  std::unique_ptr<Admission::Place> place_;
  const std::shared_ptr<ProxySink> sink_;
};

}  // namespace

std::unique_ptr<Call> PassThrough(ProxyContext& context, HttpRequest request, Identity caller,
                                  std::unique_ptr<Admission::Place> place,
                                  std::shared_ptr<ProxySink> sink) {
  return context.upstream->Start(
      std::move(request),
      std::make_shared<PassingSink>(context, std::move(caller), std::move(place), std::move(sink)));
}

}  // namespace reprise::server
