// Between Abseil's times and protobuf's. Infinite values become the largest that protobuf allows.
#pragma once

#include <algorithm>
#include <cstdint>

#include "absl/time/time.h"
#include "google/protobuf/duration.pb.h"
#include "google/protobuf/timestamp.pb.h"

namespace reprise {

inline google::protobuf::Duration ToProto(absl::Duration duration) {
  constexpr absl::Duration kLongest = absl::Seconds(315'576'000'000);  // 10,000 years.
  absl::Duration rest = std::clamp(duration, -kLongest, kLongest);
  google::protobuf::Duration proto;
  proto.set_seconds(absl::IDivDuration(rest, absl::Seconds(1), &rest));
  proto.set_nanos(static_cast<int32_t>(absl::ToInt64Nanoseconds(rest)));
  return proto;
}

inline google::protobuf::Timestamp ToProto(absl::Time time) {
  constexpr absl::Time kLatest = absl::FromUnixSeconds(253'402'300'799);  // The end of 9999.
  const timespec parts = absl::ToTimespec(std::clamp(time, absl::UnixEpoch(), kLatest));
  google::protobuf::Timestamp proto;
  proto.set_seconds(parts.tv_sec);
  proto.set_nanos(static_cast<int32_t>(parts.tv_nsec));
  return proto;
}

inline absl::Duration FromProto(const google::protobuf::Duration& proto) {
  return absl::Seconds(proto.seconds()) + absl::Nanoseconds(proto.nanos());
}

inline absl::Time FromProto(const google::protobuf::Timestamp& proto) {
  return absl::FromUnixSeconds(proto.seconds()) + absl::Nanoseconds(proto.nanos());
}

}  // namespace reprise
