#include "server/receipts/token.h"

#include <algorithm>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "server/wire/receipt_dialect.h"

namespace reprise::server {
namespace {

constexpr size_t kIssuerDigits = kUnkeptTokenStart.size();
constexpr size_t kTimeDigits = 8;
constexpr size_t kGroupDigits = 2 * Token::kGroupBytes;
constexpr int kRandomBytes = (kTokenLength - kIssuerDigits - kTimeDigits - kGroupDigits) / 2;

}  // namespace

std::string Token::IssuerFor(const KeyedHash& hash) {
  const std::string issuer = hash.Of({"receipt issuer"}).Hex().substr(0, kIssuerDigits);
  return issuer == kUnkeptTokenStart ? std::string(kIssuerDigits, 'f') : issuer;
}

std::optional<Token> Token::Parse(absl::string_view text) {
  uint32_t seconds = 0;
  if (text.size() != kTokenLength || !std::ranges::all_of(text, absl::ascii_isxdigit) ||
      absl::StartsWith(text, kUnkeptTokenStart) ||
      !absl::SimpleHexAtoi(text.substr(kIssuerDigits, kTimeDigits), &seconds)) {
    return std::nullopt;
  }
  return Token{
      .issuer = std::string(text.substr(0, kIssuerDigits)),
      .issued_at = absl::FromUnixSeconds(seconds),
      .group = absl::HexStringToBytes(text.substr(kIssuerDigits + kTimeDigits, kGroupDigits))};
}

std::string Token::Mint() const {
  const auto seconds = static_cast<uint32_t>(absl::ToUnixSeconds(issued_at));
  return absl::StrCat(issuer, absl::Hex(seconds, absl::kZeroPad8), absl::BytesToHexString(group),
                      absl::BytesToHexString(RandomBytes(kRandomBytes)));
}

}  // namespace reprise::server
