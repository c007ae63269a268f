#include "server/embed/model_hub.h"

#include <fcntl.h>
#include <openssl/evp.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <map>
#include <memory>
#include <optional>
#include <system_error>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/embed/model_folder.h"
#include "re2/re2.h"
#include "server/embed/download.h"

namespace reprise::server {
namespace {

namespace fs = std::filesystem;

constexpr char kWeights[] = "model.safetensors";
// All else that ReadModelFolder looks at. A model need not have every one.
constexpr std::array kSettingsFiles = {"config.json",
                                       "modules.json",
                                       "1_Pooling/config.json",
                                       "sentence_bert_config.json",
                                       "tokenizer.json",
                                       "tokenizer_config.json",
                                       "vocab.txt"};
constexpr size_t kSha256Digits = 64;

// An empty variable counts as unset.
std::optional<std::string> Variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr || *value == '\0' ? std::nullopt : std::optional<std::string>(value);
}

// The hub names a large file by its SHA-256, and a small one by the SHA-1 that Git gives it.
bool HasDigest(const fs::path& path, const std::string& digest) {
  std::ifstream file(path, std::ios::binary);
  if (!file) return false;
  const bool git = digest.size() != kSha256Digits;
  const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> state(EVP_MD_CTX_new(),
                                                                      EVP_MD_CTX_free);
  if (EVP_DigestInit(state.get(), git ? EVP_sha1() : EVP_sha256()) != 1) return false;
  if (git) {
    const std::string header = absl::StrCat("blob ", fs::file_size(path));
    EVP_DigestUpdate(state.get(), header.c_str(), header.size() + 1);
  }
  std::vector<char> block(size_t{1} << 20);
  while (file.read(block.data(), std::ssize(block)).gcount() > 0) {
    EVP_DigestUpdate(state.get(), block.data(), file.gcount());
  }
  std::array<char, EVP_MAX_MD_SIZE> sum{};
  unsigned size = 0;
  EVP_DigestFinal(state.get(), reinterpret_cast<unsigned char*>(sum.data()), &size);
  return absl::BytesToHexString({sum.data(), size}) == digest;
}

// A model, and the one version of it that will do, if there is one.
struct WantedModel {
  std::string name;
  std::string revision;
  std::map<std::string, std::string> digests;  // By file.
};

// Fetches one model. Its file operations throw filesystem_error.
class Fetcher {
 public:
  Fetcher(const WantedModel& model, const HubOptions& options)
      : name_(model.name),
        pins_(model.digests),
        options_(options),
        theirs_(options.hub_cache / ("models--" + absl::StrReplaceAll(name_, {{"/", "--"}}))),
        ours_(options.cache / "models" / (pinned() ? name_ + "@" + model.revision : name_)),
        unfinished_(ours_.string() + "@unfinished"),
        revision_(pinned() ? model.revision : "main") {}

  absl::StatusOr<fs::path> Fetch() {
    if (!options_.cache.empty() && fs::exists(ours_)) return ours_;
    if (const std::optional<fs::path> snapshot = pinned() ? PinnedSnapshot() : WholeSnapshot()) {
      return *snapshot;
    }
    if (options_.offline) {
      return absl::FailedPreconditionError("it has not been downloaded, and HF_HUB_OFFLINE is set");
    }
    if (options_.cache.empty()) {
      return absl::FailedPreconditionError("set REPRISE_CACHE_DIR to a folder to download it into");
    }
    if (!pinned()) REPRISE_RETURN_IF_ERROR(FindCommit());

    // Processes that start together share one download.
    fs::create_directories(ours_.parent_path());
    const int lock = open(ours_.parent_path().c_str(), O_RDONLY | O_CLOEXEC);
    if (lock < 0) return absl::ErrnoToStatus(errno, ours_.parent_path().string());
    const absl::Cleanup unlock = [lock] { close(lock); };
    flock(lock, LOCK_EX);
    if (!fs::exists(ours_)) REPRISE_RETURN_IF_ERROR(Download());
    return ours_;
  }

 private:
  bool pinned() const { return !pins_.empty(); }

  std::optional<fs::path> PinnedSnapshot() const {
    if (options_.hub_cache.empty()) return {};
    std::error_code absent;
    for (const auto& snapshot : fs::directory_iterator(theirs_ / "snapshots", absent)) {
      const auto holds = [&](const auto& pin) {
        return HasDigest(snapshot.path() / pin.first, pin.second);
      };
      if (std::ranges::all_of(pins_, holds)) return snapshot.path();
    }
    return {};
  }

  // A snapshot holds only the files that someone asked for. Without the two that say how to pool
  // and how much to read, the model would run, but give other vectors.
  std::optional<fs::path> WholeSnapshot() const {
    std::string commit;
    if (options_.hub_cache.empty() || !(std::ifstream(theirs_ / "refs/main") >> commit)) return {};
    const fs::path snapshot = theirs_ / "snapshots" / commit;
    for (const char* file : {kWeights, "modules.json", "sentence_bert_config.json"}) {
      if (!fs::exists(snapshot / file)) return {};
    }
    return ReadModelFolder(snapshot).ok() ? std::optional(snapshot) : std::nullopt;
  }

  // So that all the files come from one version of the model.
  absl::Status FindCommit() {
    REPRISE_ASSIGN_OR_RETURN(RemoteFile config, Ask("config.json"));
    if (config.status != 200) {
      return absl::NotFoundError(
          "there is no such model folder, and the hub has no public model of that name");
    }
    const std::string& commit = config.headers["x-repo-commit"];
    if (RE2::FullMatch(commit, "[0-9a-f]+")) revision_ = commit;
    return absl::OkStatus();
  }

  absl::Status Download() {
    Log(LogLevel::kInfo, absl::StrCat("downloading ", name_, " into ", ours_.string()));
    for (const char* file : kSettingsFiles) {
      const absl::Status status = FetchFile(file);
      if (!absl::IsNotFound(status)) REPRISE_RETURN_IF_ERROR(status);
    }
    if (const absl::Status runs = ReadModelFolder(unfinished_).status(); !runs.ok()) {
      fs::remove_all(unfinished_);
      const std::string folder = unfinished_.string();
      return absl::InvalidArgumentError(
          absl::StrReplaceAll(runs.message(), {{folder + "/", ""}, {folder + ": ", ""}}));
    }
    REPRISE_RETURN_IF_ERROR(FetchFile(kWeights));
    fs::rename(unfinished_, ours_);
    return absl::OkStatus();
  }

  // NotFound if the model has no such file.
  absl::Status FetchFile(const std::string& file) const {
    const fs::path path = unfinished_ / file;
    fs::create_directories(path.parent_path());
    fs::remove(path);  // An earlier attempt may have had another version.
    REPRISE_ASSIGN_OR_RETURN(const std::string digest, DigestOf(file));
    if (const fs::path held = theirs_ / "blobs" / digest; HasDigest(held, digest)) {
      fs::copy_file(held, path);
      return absl::OkStatus();
    }
    const fs::path part = unfinished_ / (digest + ".part");
    if (!HasDigest(part, digest)) {
      REPRISE_RETURN_IF_ERROR(Advise(ResumeDownload(Url(file), part, file)));
      if (!HasDigest(part, digest)) {
        fs::remove(part);
        return absl::DataLossError(absl::StrCat("the downloaded ", file,
                                                " does not have the digest ", digest,
                                                ", so it was discarded"));
      }
    }
    fs::rename(part, path);
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> DigestOf(const std::string& file) const {
    if (pinned()) {
      if (!pins_.contains(file)) return absl::NotFoundError(absl::StrCat("it has no ", file));
      return pins_.at(file);
    }
    REPRISE_ASSIGN_OR_RETURN(RemoteFile remote, Ask(file));
    if (remote.status != 200) return absl::NotFoundError(absl::StrCat("the hub has no ", file));
    // A redirect to storage gives the file's own tag as the linked one.
    const char* header = remote.headers.contains("x-linked-etag") ? "x-linked-etag" : "etag";
    std::string digest;
    if (!RE2::FullMatch(remote.headers[header], R"re((?:W/)?"?([0-9a-f]{40}|[0-9a-f]{64})"?)re",
                        &digest)) {
      return absl::DataLossError(absl::StrCat("the hub gives no digest to check ", file, " by"));
    }
    return digest;
  }

  // Succeeds if the hub has the file, or says that it has not. It says so with 401 for a model
  // that does not exist, so as not to reveal private ones.
  absl::StatusOr<RemoteFile> Ask(const std::string& file) const {
    absl::StatusOr<RemoteFile> remote = Inspect(Url(file));
    if (!remote.ok()) return Advise(remote.status());
    const int64_t status = remote->status;
    if (status == 200 || status == 401 || status == 404) return remote;
    return Advise(absl::UnavailableError(absl::StrCat("HTTP status ", status)));
  }

  static absl::Status Advise(const absl::Status& status) {
    if (!absl::IsUnavailable(status)) return status;
    return absl::UnavailableError(absl::StrCat(
        "there is no such model folder, and downloading from the hub failed (", status.message(),
        "). Start again to resume, or set HF_ENDPOINT to a mirror, or set https_proxy"));
  }

  std::string Url(const std::string& file) const {
    return absl::StrCat(absl::StripSuffix(options_.endpoint, "/"), "/", name_, "/resolve/",
                        revision_, "/", file);
  }

  const std::string& name_;
  const std::map<std::string, std::string>& pins_;
  const HubOptions& options_;
  const fs::path theirs_;  // The model's folder in Hugging Face's cache.
  const fs::path ours_;    // It exists only when it is whole.
  const fs::path unfinished_;
  std::string revision_;
};

absl::StatusOr<std::string> Fetch(const WantedModel& model, const HubOptions& options) {
  try {
    const absl::StatusOr<fs::path> folder = Fetcher(model, options).Fetch();
    if (!folder.ok()) return WithContext(folder.status(), model.name);
    return folder->string();
  } catch (const fs::filesystem_error& error) {
    return absl::FailedPreconditionError(
        absl::StrCat(model.name, ": ", error.path1().string(), ": ", error.code().message(),
                     ". REPRISE_CACHE_DIR names the folder that models are downloaded into"));
  }
}

}  // namespace

HubOptions HubOptions::FromEnvironment() {
  HubOptions options;
  if (const auto home = Variable("HOME"), caches = Variable("XDG_CACHE_HOME"); home || caches) {
    const fs::path folder = caches ? fs::path(*caches) : fs::path(*home) / ".cache";
    options.cache = folder / "reprise";
    options.hub_cache = folder / "huggingface/hub";
  }
  if (const auto folder = Variable("REPRISE_CACHE_DIR")) options.cache = *folder;
  if (const auto folder = Variable("HF_HOME")) options.hub_cache = fs::path(*folder) / "hub";
  if (const auto folder = Variable("HF_HUB_CACHE")) options.hub_cache = *folder;
  options.endpoint = Variable("HF_ENDPOINT").value_or(options.endpoint);
  options.offline = RE2::FullMatch(Variable("HF_HUB_OFFLINE").value_or(""), "(?i)1|true|yes|on");
  return options;
}

bool IsHubName(absl::string_view text) {
  return RE2::FullMatch(std::string(text), R"(\w[\w.-]*/\w[\w.-]*)");
}

absl::StatusOr<std::string> FetchModel(const std::string& name, const HubOptions& options) {
  return Fetch({.name = name}, options);
}

absl::StatusOr<std::string> FetchPinnedModel(absl::string_view pins, const HubOptions& options) {
  WantedModel model;
  for (const absl::string_view line : absl::StrSplit(pins, '\n', absl::SkipEmpty())) {
    if (line.front() == '#') continue;
    const std::pair<std::string, std::string> words = absl::StrSplit(line, ' ', absl::SkipEmpty());
    if (model.name.empty()) {
      model = {.name = words.first, .revision = words.second};
    } else {
      model.digests[words.second] = words.first;
    }
  }
  return Fetch(model, options);
}

}  // namespace reprise::server
