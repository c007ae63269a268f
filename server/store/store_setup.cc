#include "server/store/store_setup.h"

#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "cli/settings/flags.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/embed/embedder.h"
#include "core/risk/risk_model.h"
#include "server/transfer/record_proto.h"

namespace reprise::server {
namespace {

class ProtoCodec final : public RecordCodec {
 public:
  explicit ProtoCodec(absl::string_view embedder) : embedder_(embedder) {}

  std::string Encode(const Record& record) const override {
    return ToStored(record, embedder_).SerializeAsString();
  }

  absl::StatusOr<Record> Decode(absl::string_view bytes) const override {
    v1::StoredRecord stored;
    if (!stored.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      return absl::InvalidArgumentError("a record cannot be parsed");
    }
    return FromStored(stored, embedder_);
  }

 private:
  const std::string embedder_;
};

// What was learned from one embedder's similarities does not hold for another's.
void KeepRiskModel(Store& store, RiskModel& risk, absl::string_view embedder) {
  const std::string name = absl::StrCat("risk/", embedder);
  if (const std::optional<std::string> saved = store.Kept(name)) {
    if (const absl::Status loaded = risk.Load(*saved); !loaded.ok()) {
      Log(LogLevel::kWarning, absl::StrCat("the risk model starts afresh: ", loaded.message()));
    }
  }
  store.Keep(name, [&risk] { return risk.Save(); });
}

}  // namespace

void Declare(cli::Flags& flags, StoreOptions& options) {
  flags.Section("Storage");
  flags.Text("data-dir", "DIR", options.data_dir,
             "Keep the cache in this folder, across restarts. Without it, nothing is written.");
  flags.Secret("scope-key", options.scope_key,
               "The secret that requests are hashed under. By default one is generated and kept "
               "with the data. Proxies that share a key can exchange entries.");
}

std::unique_ptr<const RecordCodec> NewRecordCodec(const Embedder& embedder) {
  return std::make_unique<ProtoCodec>(embedder.model_id());
}

absl::StatusOr<std::unique_ptr<Store>> StartStore(const StoreOptions& options, ScopeKey& key,
                                                  Engine& engine, RiskModel& risk,
                                                  const Embedder& embedder, Telemetry& telemetry) {
  if (!options.scope_key.empty() && options.scope_key.size() < ScopeKey::kMinLength) {
    return absl::InvalidArgumentError(
        absl::StrCat("--scope-key needs at least ", ScopeKey::kMinLength,
                     " characters; `openssl rand -hex 32` makes a good one"));
  }
  if (options.data_dir.empty()) return std::make_unique<Store>();
  REPRISE_ASSIGN_OR_RETURN(std::unique_ptr<Store> store,
                           OpenStore(options.data_dir, NewRecordCodec(embedder), key, telemetry));
  KeepRiskModel(*store, risk, embedder.model_id());
  REPRISE_RETURN_IF_ERROR(store->Start(engine));
  return store;
}

}  // namespace reprise::server
