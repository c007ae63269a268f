#include "server/diagnosis/causes.h"

#include <array>
#include <cstddef>

namespace reprise::server {
namespace {

// In the order of Cause.
constexpr auto kWords = std::to_array<CauseWords>({
    {"uncached_route", "The route is not cached",
     "Have the application call one of the cached APIs, such as /v1/chat/completions."},
    {"bypassed", "The request bypasses the cache",
     "Either a --rule says so, or the request depends on state that the upstream keeps."},
    {"no_cache", "The client sends Cache-Control: no-cache",
     "Some SDKs always do. If this one is not asking for fresh answers on purpose, ignore the "
     "header; Reprise-Refresh: true will still refresh."},
    {"callers_controls", "The caller's controls rule out a hit",
     "Check that the application means to send them."},
    {"too_long", "The embedder cannot represent the text",
     "It is too long, or in another script, so only exact repeats hit. Name the question with a "
     "--rule, or choose another --embedder."},
    {"passages", "The question comes after retrieved passages",
     "Name the question and ignore the passages, but only if these callers may all see the same "
     "documents: one caller's passages can then shape another's answer. Narrow the pattern if "
     "other templates would fit it too."},
    {"exact_only", "Only an exact repeat could hit",
     "Matching such requests by meaning would risk wrong answers."},
    {"not_kept", "The answer was not fit to keep",
     "Nothing was stored, so the same request will miss again."},
    {"check", "The upstream was asked as a check",
     "Audits measure wrong hits, and --credential-check notices revoked keys. Both should stay "
     "small."},
    {"new_question", "No held answer was close enough",
     "This is usual while a cache fills. 'reprise warm' fills it from a log, and 'reprise explain' "
     "says why one prompt misses."},
    {"credential", "The credential changes",
     "Each credential has a cache of its own. Give keys that may share answers to one --tenant, "
     "and stop sending any such header that changes with every request.",
     "the credential"},
    {"route", "The path, its query or a header changes",
     "These must match. Keep them the same, or drop a --scope-header that is not needed.",
     "the path, its query or a header"},
    {"model", "The model changes", "Models never share answers.", "the model"},
    {"system_prompt", "The system prompt changes",
     "Mask the part that changes, but only if it cannot change the answer. A clock seldom does; a "
     "customer's name or account does.",
     "the system prompt"},
    {"user", "Each end user has a cache of their own",
     "Let them share, if no answer depends on who asks.", "the end user"},
    {"namespace", "The namespace changes",
     "Send the same Reprise-Namespace where answers may be shared.", "the namespace"},
    {"parameter", "A parameter changes",
     "Every parameter must match. Have the application send the same value, or none.",
     "a parameter"},
    {"history", "The conversation so far differs",
     "A later turn hits only after the same earlier turns, so expect few hits here.",
     "the earlier messages"},
    {"around_question", "The text around the question changes",
     "If it is retrieved passages, add action=ignore-passages to a --rule that names the question. "
     "One caller's passages can then shape another's answer.",
     "the text around the question"},
});
static_assert(kWords.size() == static_cast<size_t>(Cause::kAroundQuestion) + 1);

}  // namespace

const CauseWords& WordsFor(Cause cause) { return kWords[static_cast<size_t>(cause)]; }

}  // namespace reprise::server
