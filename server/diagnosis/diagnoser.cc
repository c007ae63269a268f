#include "server/diagnosis/diagnoser.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "cli/settings/terminal.h"
#include "core/risk/guards/language.h"
#include "server/diagnosis/suggestions.h"
#include "server/wire/json.h"
#include "server/wire/target.h"

namespace reprise::server {
namespace {

constexpr size_t kMissesKept = 1000;
constexpr size_t kScopesKept = 64;
constexpr size_t kMostBlames = 4;  // For one request.
constexpr size_t kMostFindings = 20;
constexpr size_t kLongestSubject = 80;
// A larger body would hold up the upstream's thread while it was read again.
constexpr size_t kLargestPortrayedBody = size_t{256} << 10;
// Every application opens a scope or two. That is no finding.
constexpr int64_t kLeastNewScopes = 3;
constexpr absl::string_view kForeign = "not in English";

std::string Subject(absl::string_view text) {
  return IsUtf8(text) ? cli::Shorten(text, kLongestSubject)
                      : cli::Shorten(absl::CHexEscape(text), kLongestSubject);
}

// For a cause that an embedder for other languages might remove.
Blame BlameOnText(Cause cause, absl::string_view text) {
  if (!IsForeign(text)) return {cause};
  return {.cause = cause, .subject = std::string(kForeign), .setting = "--embedder multilingual"};
}

// A cause that holds whatever the cache has in it.
std::optional<Blame> PlainCause(const RequestSummary& summary) {
  const MissFacts* const miss = summary.miss;
  if (miss == nullptr) {
    return Blame{.cause = Cause::kUncachedRoute, .subject = Subject(summary.forwarded_path)};
  }
  const Query* const query = summary.query;
  if (query == nullptr || summary.outcome == Outcome::kBypass) return Blame{Cause::kBypassed};
  if (summary.no_cache_header) {
    return Blame{.cause = Cause::kNoCache, .setting = "--ignore-no-cache"};
  }
  const Controls& controls = *miss->controls;
  if (query->refresh) return Blame{Cause::kCallersControls, "a fresh answer"};
  if (controls.no_store) return Blame{Cause::kCallersControls, "no-store"};
  if (controls.exact_only) return Blame{Cause::kCallersControls, "Reprise-Exact-Only"};
  if (summary.outcome == Outcome::kAudit) return Blame{Cause::kCheck, "an audit"};
  if (!miss->flaw.empty()) return Blame{Cause::kNotKept, Subject(absl::StrCat("it ", miss->flaw))};
  if (query->exact_only) {
    return Blame{Cause::kExactOnly,
                 std::string(miss->why_exact_only.empty() ? "a tool's result, an image or a --rule"
                                                          : miss->why_exact_only)};
  }
  if (std::optional<Blame> passages = FindPassages(query->text)) return passages;
  if (miss->unrepresentable) return BlameOnText(Cause::kTooLong, query->text);
  return std::nullopt;
}

void AppendDifference(std::string* out, const Blame& blame) {
  absl::StrAppend(out, WordsFor(blame.cause).part);
  const std::string& detail = blame.example.empty() ? blame.subject : blame.example;
  if (!detail.empty()) absl::StrAppend(out, " (", detail, ")");
}

}  // namespace

Diagnoser::Diagnoser(const RequestMapper& mapper, Engine& engine)
    : mapper_(mapper), engine_(engine), scopes_(kScopesKept) {
  engine_.AddListener(*this);
}

Diagnoser::~Diagnoser() { engine_.RemoveListener(*this); }

void Diagnoser::OnRequest(const RequestSummary& summary) {
  const bool forwarded = !summary.forwarded_path.empty();
  if (summary.outcome == Outcome::kBypass && !forwarded && summary.miss == nullptr) return;
  const int64_t number = requests_.fetch_add(1, std::memory_order_relaxed) + 1;
  if (summary.miss == nullptr ? !forwarded : summary.miss->shadowed) return;

  Sample sample{number, CostOf(summary), BlamesFor(summary)};
  const MutexLock lock(mutex_);
  samples_.push_back(std::move(sample));
  if (samples_.size() <= kMissesKept) return;
  requests_forgotten_ = std::max(requests_forgotten_, samples_.front().number);
  samples_.pop_front();
}

// A forwarded call that reported no usage costs at least its input.
double Diagnoser::CostOf(const RequestSummary& summary) const {
  if (summary.cost > 0) return summary.cost;
  Usage usage = summary.usage;
  if (usage.input_tokens == 0) usage.input_tokens = summary.forwarded_tokens;
  const std::string model = summary.query != nullptr ? summary.query->labels.model : "";
  return mapper_.pricing().Cost(model, usage, PromptCacheUse(), summary.elapsed);
}

std::vector<Blame> Diagnoser::BlamesFor(const RequestSummary& summary) {
  std::vector<Blame> differences = NoteScope(summary);
  if (std::optional<Blame> plain = PlainCause(summary)) return {*std::move(plain)};
  if (!differences.empty()) return differences;
  if (summary.miss->checks_credential) return {{Cause::kCheck, "of the credential"}};
  return {BlameOnText(Cause::kNewQuestion, summary.query->text)};
}

std::vector<Blame> Diagnoser::NoteScope(const RequestSummary& summary) {
  const MissFacts* const miss = summary.miss;
  const Query* const query = summary.query;
  if (miss == nullptr || query == nullptr || query->no_store || query->exact_only ||
      summary.request_body.size() > kLargestPortrayedBody) {
    return {};
  }
  {
    const MutexLock lock(mutex_);
    if (scopes_.Find(query->address.scope) != nullptr) return {};
  }
  const WireFormat& format = *miss->format;
  const HttpRequest& request = *miss->request;
  absl::StatusOr<ParsedRequest> parsed =
      format.ReadRequest(request.body, PathOf(request.target), miss->controls->match);
  if (!parsed.ok()) return {};
  LocatedRequest located{mapper_.Identify(format, request), *std::move(parsed)};
  mapper_.Locate(format, located.identity, located.request, *miss->controls);
  const auto portrait = std::make_shared<const Portrait>(located, query->text, request.headers,
                                                         *miss->controls, mapper_);

  std::vector<Blame> differences;
  if (!miss->searched) differences = CompareWithClosest(*portrait);
  const MutexLock lock(mutex_);
  scopes_.Put(query->address.scope, portrait);
  return differences;
}

Diagnoser::PortraitPtr Diagnoser::PortraitOfNew(const Caller& caller,
                                                absl::string_view request_json,
                                                const Controls& controls,
                                                const Query& query) const {
  {
    const MutexLock lock(mutex_);
    if (scopes_.Peek(query.address.scope) != nullptr) return nullptr;
  }
  const absl::StatusOr<LocatedRequest> located = mapper_.Read(caller, request_json, controls);
  if (!located.ok()) return nullptr;
  return std::make_shared<const Portrait>(*located, query.text, caller.headers, controls, mapper_);
}

void Diagnoser::NoteLoaded(const Caller& caller, absl::string_view request_json,
                           const Controls& controls, const Query& query) {
  if (PortraitPtr portrait = PortraitOfNew(caller, request_json, controls, query)) {
    const MutexLock lock(mutex_);
    scopes_.Put(query.address.scope, std::move(portrait));
  }
}

std::string Diagnoser::DescribeScope(const Caller& caller, absl::string_view request_json,
                                     const Controls& controls, const Query& query) const {
  const PortraitPtr portrait = PortraitOfNew(caller, request_json, controls, query);
  return portrait ? absl::StrJoin(CompareWithClosest(*portrait), " and ", AppendDifference) : "";
}

std::vector<Blame> Diagnoser::CompareWithClosest(const Portrait& portrait) const {
  std::vector<PortraitPtr> recent;
  {
    const MutexLock lock(mutex_);
    for (const auto& [scope, other] : scopes_) recent.push_back(other);
  }
  const Portrait* closest = nullptr;
  size_t least = kMostBlames + 1;  // Any further, and it is another application.
  for (const PortraitPtr& other : recent) {
    const size_t distance = portrait.DistanceFrom(*other);
    if (distance == 0 || distance >= least) continue;
    closest = other.get();
    least = distance;
    if (least == 1) break;
  }
  return closest != nullptr ? portrait.DifferencesFrom(*closest) : std::vector<Blame>();
}

Diagnosis Diagnoser::Diagnose() const {
  using Kind = std::pair<Cause, std::string>;
  absl::btree_map<Kind, Diagnosis::Finding> findings;
  double total = 0;
  const MutexLock lock(mutex_);
  absl::btree_map<Kind, int64_t> counts;
  for (const Sample& sample : samples_) {
    for (const Blame& blame : sample.blames) ++counts[{blame.cause, blame.subject}];
  }
  const Blame unexplained{Cause::kNewQuestion};
  for (const Sample& sample : samples_) {
    total += sample.cost;
    std::vector<const Blame*> blames;
    for (const Blame& blame : sample.blames) {
      const bool opened_scope = !WordsFor(blame.cause).part.empty();
      if (!opened_scope || counts[{blame.cause, blame.subject}] >= kLeastNewScopes) {
        blames.push_back(&blame);
      }
    }
    if (blames.empty()) blames.push_back(&unexplained);
    for (const Blame* blame : blames) {
      Diagnosis::Finding& finding = findings[{blame->cause, blame->subject}];
      if (finding.blame.setting.empty() || !blame->setting.empty()) finding.blame = *blame;
      ++finding.requests;
      finding.cost_share += sample.cost / static_cast<double>(blames.size());
    }
  }

  Diagnosis diagnosis{.requests = requests_ - requests_forgotten_,
                      .upstream_requests = std::ssize(samples_)};
  for (auto& [kind, finding] : findings) {
    if (total > 0) finding.cost_share /= total;
    diagnosis.findings.push_back(std::move(finding));
  }
  std::ranges::stable_sort(diagnosis.findings, std::greater(), [](const auto& finding) {
    return std::pair(finding.cost_share, finding.requests);
  });
  if (diagnosis.findings.size() > kMostFindings) diagnosis.findings.resize(kMostFindings);
  return diagnosis;
}

double Diagnoser::ForeignShare() const {
  const MutexLock lock(mutex_);
  const auto foreign = std::ranges::count_if(samples_, [](const Sample& sample) {
    return std::ranges::count(sample.blames, kForeign, &Blame::subject) > 0;
  });
  return static_cast<double>(foreign) /
         static_cast<double>(std::max<int64_t>(1, requests_ - requests_forgotten_));
}

// What is purged must not live on here. A purge of one entry says nothing of system prompts.
void Diagnoser::OnPurged(const Purge& purge, Origin /*origin*/) {
  if (purge.selector.id) return;
  const MutexLock lock(mutex_);
  scopes_ = LruMap<Digest, PortraitPtr>(kScopesKept);
  samples_.clear();
  requests_forgotten_ = requests_;
}

}  // namespace reprise::server
