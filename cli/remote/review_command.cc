#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <iostream>
#include <string>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "cli/remote/admin_verb.h"
#include "cli/settings/values.h"

namespace reprise::cli {
namespace {

enum class Key : uint8_t { kRight, kWrong, kSkip, kQuit };

// While it lives, a terminal hands over each key as it is pressed. That includes Ctrl-C, which as
// a signal would leave the terminal in this state.
class SingleKeys {
 public:
  SingleKeys() : is_terminal_(tcgetattr(STDIN_FILENO, &usual_) == 0) {
    if (!is_terminal_) return;
    termios single = usual_;
    single.c_lflag &= ~(ICANON | ECHO | ISIG);
    single.c_cc[VMIN] = 1;
    single.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &single);  // Keys typed ahead are not about this hit.
  }
  ~SingleKeys() {
    if (is_terminal_) tcsetattr(STDIN_FILENO, TCSANOW, &usual_);
  }
  SingleKeys(const SingleKeys&) = delete;
  SingleKeys& operator=(const SingleKeys&) = delete;

 private:
  termios usual_{};
  const bool is_terminal_;
};

// The end of the input quits.
Key AskForKey() {
  constexpr char kCtrlC = 3;
  constexpr char kCtrlD = 4;
  const SingleKeys single_keys;
  std::cout << "[r]ight, [w]rong, [s]kip or [q]uit? " << std::flush;
  for (char key = 0; read(STDIN_FILENO, &key, 1) == 1;) {
    key = absl::ascii_tolower(key);
    if (key == 'r') return Key::kRight;
    if (key == 'w') return Key::kWrong;
    if (key == 's') return Key::kSkip;
    if (key == 'q' || key == kCtrlC || key == kCtrlD) break;
  }
  return Key::kQuit;
}

// The risk and the other prompt are left out, so that they do not sway the mark.
void PrintHit(const v1::SampledHit& sampled) {
  PrintField("Hit", absl::StrCat(sampled.id(), ", ", Describe(sampled.hit().at())));
  PrintField("Asked", sampled.hit().prompt());
  PrintField("Answer served", sampled.answer());
}

void PrintSample(const v1::ReviewSample& sample) {
  for (const v1::SampledHit& hit : sample.hits()) {
    PrintHit(hit);
    std::cout << '\n';
  }
  std::cout << "Hits waiting for review: " << sample.waiting() << ".\n";
}

class ReviewCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    flags.CommandLineOnly();
    flags.Section("Review");
    flags.Integer("limit", limit_, 1, 1000, "How many hits to review or list");
    flags.Switch("list", list_, "Print the hits and mark none, as --json does");
    flags.Text("right", "ID", right_, "Mark this listed hit right, and ask nothing");
    flags.Text("wrong", "ID", wrong_, "Mark this listed hit wrong, and ask nothing");
  }

  absl::Status RunWith(const AdminClient& admin) override {
    if (!right_.empty() && !wrong_.empty()) {
      return absl::InvalidArgumentError("give either --right or --wrong");
    }
    if (!right_.empty() || !wrong_.empty()) {
      return Show(Mark(admin, right_ + wrong_, !wrong_.empty()),
                  [](const v1::ReviewResponse& marked) { PrintWrongHits(marked.wrong_hits()); });
    }
    if (list_ || json()) return Show(Fetch(admin, limit_), PrintSample);
    REPRISE_RETURN_IF_ERROR(AskAboutEach(admin));
    return Show(admin.GetStats(),
                [](const v1::Stats& stats) { PrintWrongHits(stats.wrong_hits()); });
  }

  // The sample is fetched anew for each hit, so that one which was purged meanwhile is not shown.
  absl::Status AskAboutEach(const AdminClient& admin) const {
    absl::flat_hash_set<std::string> skipped;
    for (int64_t shown = 0; shown < limit_; ++shown) {
      REPRISE_ASSIGN_OR_RETURN(const v1::ReviewSample sample,
                               Fetch(admin, std::ssize(skipped) + 1));
      const auto next = std::ranges::find_if(
          sample.hits(), [&](const v1::SampledHit& hit) { return !skipped.contains(hit.id()); });
      if (next == sample.hits().end()) {
        std::cout << "No more hits are waiting for review.\n\n";
        break;
      }
      PrintHit(*next);
      const Key key = AskForKey();
      if (key == Key::kQuit) {
        std::cout << "\n\n";
        break;
      }
      if (key == Key::kSkip) {
        skipped.insert(next->id());
        std::cout << "Skipped.\n\n";
        continue;
      }
      const absl::Status marked = Mark(admin, next->id(), key == Key::kWrong).status();
      if (absl::IsNotFound(marked)) {
        std::cout << "It has left the sample meanwhile.\n\n";
        continue;
      }
      REPRISE_RETURN_IF_ERROR(marked);
      std::cout << (key == Key::kWrong ? "Wrong.\n\n" : "Right.\n\n");
    }
    return absl::OkStatus();
  }

  static absl::StatusOr<v1::ReviewSample> Fetch(const AdminClient& admin, int64_t limit) {
    v1::GetReviewSampleRequest request;
    request.set_limit(static_cast<int32_t>(limit));
    return admin.GetReviewSample(request);
  }

  static absl::StatusOr<v1::ReviewResponse> Mark(const AdminClient& admin, const std::string& id,
                                                 bool wrong) {
    v1::ReviewRequest request;
    REPRISE_ASSIGN_OR_RETURN(*request.mutable_id(), ParseUtf8(id));
    request.set_wrong(wrong);
    return admin.Review(request);
  }

  int64_t limit_ = 50;
  bool list_ = false;
  std::string right_;
  std::string wrong_;
};

const bool kRegistered = RegisterCommand<ReviewCommand>(
    "review", "Mark a random sample of a running proxy's semantic hits right or wrong");

}  // namespace
}  // namespace reprise::cli
