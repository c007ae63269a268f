#include "server/fleet/change_stream.h"

#include <algorithm>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/base/digest.h"

namespace reprise::server {
namespace {

constexpr const char* kFrom = "from";
constexpr const char* kPurge = "purge";
constexpr const char* kAnswer = "answer";
constexpr const char* kSignature = "signature";
constexpr int kSenderBytes = 8;

}  // namespace

ChangeStream::ChangeStream(const std::string& prefix, int64_t max_length)
    : key_(prefix + ":changes"),
      max_length_(absl::StrCat(max_length)),
      sender_(absl::BytesToHexString(RandomBytes(kSenderBytes))) {}

RedisCommand ChangeStream::Add(RedisCommand fields) const {
  fields.insert(fields.begin(), {"XADD", key_, "MAXLEN", "~", max_length_, "*", kFrom, sender_});
  return fields;
}

RedisCommand ChangeStream::AddPurge(const std::string& purge) const { return Add({kPurge, purge}); }

RedisCommand ChangeStream::AddAnswer(std::string answer, std::string signature) const {
  return Add({kAnswer, std::move(answer), kSignature, std::move(signature)});
}

RedisCommand ChangeStream::Delete(const std::string& id) const { return {"XDEL", key_, id}; }

RedisCommand ChangeStream::TrimBefore(absl::Time time) const {
  return {"XTRIM", key_, "MINID", absl::StrCat(std::max<int64_t>(absl::ToUnixMillis(time), 0))};
}

RedisCommand ChangeStream::DropOldest(int at_most) const {
  return {"XTRIM", key_, "MAXLEN", "~", "0", "LIMIT", absl::StrCat(at_most)};
}

RedisCommand ChangeStream::ReadAfter(const std::string& id) const {
  return {"XREAD", "COUNT", absl::StrCat(kPageLength), "STREAMS", key_, id};
}

std::vector<Change> ChangeStream::Parse(const RedisReply& page) const {
  std::vector<Change> changes;
  for (const RedisReply& message : page[0][1].items) {
    Change& change = changes.emplace_back(Change{.id = message[0].text});
    const RedisReply& fields = message[1];
    for (size_t i = 0; i < fields.items.size(); i += 2) {
      const std::string& name = fields[i].text;
      const std::string& value = fields[i + 1].text;
      if (name == kFrom) change.own = value == sender_;
      if (name == kPurge) change.purge = value;
      if (name == kAnswer) change.answer = value;
      if (name == kSignature) change.signature = value;
    }
  }
  return changes;
}

}  // namespace reprise::server
