#include "server/transfer/transfer.h"

#include <memory>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/engine/engine.h"
#include "core/store/scope_key.h"
#include "server/tenancy/request_mapper.h"
#include "server/transfer/record_proto.h"

namespace reprise::server {
namespace {

constexpr uint32_t kFormat = 1;

absl::Status OtherKey(absl::string_view remedy) {
  return absl::FailedPreconditionError(absl::StrCat(
      "the export was made under another scope key, so no request would find its entries; ",
      remedy));
}

}  // namespace

v1::ExportLine Transfer::Header() const {
  v1::ExportLine line;
  line.set_scope_key_id(parts_.key.id());
  line.mutable_header()->set_format(kFormat);
  line.mutable_header()->set_scope_key(parts_.key.generated().value_or(""));
  return line;
}

v1::ExportLine Transfer::Export(const Record& record) const {
  v1::ExportLine line;
  line.set_scope_key_id(parts_.key.id());
  *line.mutable_record() = ToStored(record, parts_.embedder);
  return line;
}

absl::StatusOr<Imported> Transfer::Import(const v1::ExportLine& line, bool pin) const {
  if (line.has_header()) {
    REPRISE_RETURN_IF_ERROR(ImportHeader(line));
    return Imported::kHeader;
  }
  if (!line.has_record()) return absl::InvalidArgumentError("the line has no header or record");
  if (line.scope_key_id() != parts_.key.id()) return OtherKey("keep its header as the first line");
  REPRISE_ASSIGN_OR_RETURN(Record record, FromStored(line.record(), parts_.embedder));
  const std::string& tenant = record.labels.tenant;
  if (parts_.mapper != nullptr && !tenant.empty() &&
      !parts_.mapper->TenantOf({.tenant = tenant}).ok()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "no request would find this entry, because no --tenant of this proxy is named \"",
        absl::CHexEscape(tenant), "\""));
  }

  if (pin && record.entry != nullptr) {
    Entry pinned = *record.entry;
    pinned.expires_at = absl::InfiniteFuture();
    pinned.pinned = true;
    record.entry = std::make_shared<const Entry>(std::move(pinned));
  }
  Imported result = Imported::kPrompt;
  if (record.entry != nullptr) {
    result = record.entry->expires_at > parts_.clock.Now() ? Imported::kEntry : Imported::kExpired;
  }
  return parts_.engine.Restore(std::move(record), Origin::kLocal) ? result : Imported::kRefused;
}

absl::Status Transfer::ImportHeader(const v1::ExportLine& line) const {
  if (line.header().format() != kFormat) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the export has format ", line.header().format(), ", and this release reads ", kFormat));
  }
  const std::string& secret = line.header().scope_key();
  if (!secret.empty() && ScopeKey::IdOf(KeyedHash(secret)) != line.scope_key_id()) {
    return absl::InvalidArgumentError("the header's scope_key does not match its scope_key_id");
  }
  if (line.scope_key_id() == parts_.key.id()) return absl::OkStatus();

  if (secret.empty()) return OtherKey("start this proxy with the exporting proxy's --scope-key");
  if (!parts_.key.generated() || parts_.key_is_fixed) {
    return OtherKey("start this proxy and any replicas with the header's scope_key as --scope-key");
  }
  if (parts_.engine.Stats().entries > 0) {
    return OtherKey("purge all entries first, and this proxy will adopt the export's key");
  }
  parts_.key.Adopt(secret);
  parts_.engine.Clear();
  return absl::OkStatus();
}

}  // namespace reprise::server
