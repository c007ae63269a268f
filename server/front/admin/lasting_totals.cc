#include "server/front/admin/lasting_totals.h"

#include <utility>
#include <vector>

#include "proto/times.h"

namespace reprise::server {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// The figures that are sums over traffic.
v1::Stats CountsIn(const v1::Stats& stats) {
  v1::Stats counts;
  *counts.mutable_requests() = stats.requests();
  *counts.mutable_spent() = stats.spent();
  *counts.mutable_saved() = stats.saved();
  *counts.mutable_judge_spent() = stats.judge_spent();
  *counts.mutable_net_saved() = stats.net_saved();
  if (stats.has_shadow()) *counts.mutable_shadow() = stats.shadow();
  if (stats.has_checks()) *counts.mutable_checks() = stats.checks();
  counts.set_no_cache_requests(stats.no_cache_requests());
  counts.set_seconds_saved(stats.seconds_saved());
  counts.set_unmetered_requests(stats.unmetered_requests());
  return counts;
}

// Field by field, at any depth. The two are of one type.
// NOLINTNEXTLINE(misc-no-recursion)
void AddNumbers(const Message& from, Message& to) {
  const auto& access = *from.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  access.ListFields(from, &fields);
  for (const FieldDescriptor* field : fields) {
    if (field->is_repeated()) continue;
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_INT64) {
      access.SetInt64(&to, field, access.GetInt64(to, field) + access.GetInt64(from, field));
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
      access.SetDouble(&to, field, access.GetDouble(to, field) + access.GetDouble(from, field));
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE) {
      AddNumbers(access.GetMessage(from, field), *access.MutableMessage(&to, field));
    }
  }
}

}  // namespace

LastingTotals::LastingTotals(Store& store, bool shadow, absl::Time started_at,
                             std::function<v1::Stats()> read)
    : store_(store), name_(shadow ? "totals/shadow" : "totals"), read_(std::move(read)) {
  if (!earlier_.ParseFromString(store_.Kept(name_).value_or(""))) earlier_.Clear();
  if (!earlier_.has_counted_since()) *earlier_.mutable_counted_since() = ToProto(started_at);
  store_.Keep(name_, [this] { return Save(); });
}

// The store outlives this, and has yet to make its last write.
LastingTotals::~LastingTotals() {
  store_.Keep(name_, [last = Save()] { return last; });
}

v1::Stats LastingTotals::Read() const {
  v1::Stats stats = read_();
  AddNumbers(CountsIn(earlier_), stats);
  *stats.mutable_counted_since() = earlier_.counted_since();
  return stats;
}

std::string LastingTotals::Save() const {
  v1::Stats counts = CountsIn(Read());
  *counts.mutable_counted_since() = earlier_.counted_since();
  return counts.SerializeAsString();
}

}  // namespace reprise::server
