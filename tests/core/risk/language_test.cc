#include "core/risk/guards/language.h"

#include <gtest/gtest.h>

#include <array>
#include <random>
#include <string>

namespace reprise {
namespace {

bool Differ(absl::string_view a, absl::string_view b) {
  EXPECT_EQ(LanguagesDiffer(a, b), LanguagesDiffer(b, a)) << a << " | " << b;
  return LanguagesDiffer(a, b);
}

// Each row has one request in two wordings.
constexpr auto kWordings = std::to_array<std::array<const char*, 2>>({
    {"How do I change my password?", "How can I change my password?"},
    {"Wie ändere ich mein Passwort?", "Wie kann ich mein Passwort ändern?"},
    {"Hoe wijzig ik mijn wachtwoord?", "Hoe kan ik mijn wachtwoord wijzigen?"},
    {"¿Cómo cambio mi contraseña?", "¿Cómo puedo cambiar mi contraseña?"},
    {"Como altero a minha senha?", "Como posso alterar a minha senha?"},
    {"Come cambio la mia password?", "Come posso cambiare la mia password?"},
    {"Comment changer mon mot de passe ?", "Comment puis-je changer mon mot de passe ?"},
    {"Jak zmienić moje hasło?", "Jak mogę zmienić moje hasło?"},
    {"Şifremi nasıl değiştiririm?", "Şifremi nasıl değiştirebilirim?"},
    {"Как изменить мой пароль?", "Как мне изменить свой пароль?"},
    {"Як змінити мій пароль?", "Як мені змінити свій пароль?"},
    {"كيف أغير كلمة المرور؟", "كيف يمكنني تغيير كلمة المرور؟"},
    {"怎么修改密码？", "如何更改我的密码？"},
    {"パスワードを変更するには？", "パスワードの変更方法を教えて"},
    {"비밀번호를 어떻게 바꾸나요?", "비밀번호 변경 방법 알려줘"},
});

TEST(Language, TellsTranslationsFromRewordings) {
  for (const auto& one : kWordings) {
    EXPECT_FALSE(Differ(one[0], one[1])) << one[0];
    for (const auto& other : kWordings) {
      EXPECT_EQ(Differ(one[1], other[1]), &one != &other) << one[1] << " | " << other[1];
    }
  }
}

TEST(Language, LooksPastSharedNames) {
  EXPECT_TRUE(Differ("iPhone Pro Max price", "iPhone Pro Max цена"));
  EXPECT_TRUE(Differ("Who directed The Dark Knight?", "Wer hat The Dark Knight gedreht?"));
  EXPECT_FALSE(Differ("怎么连接 WiFi？", "怎么连接无线网？"));
  EXPECT_FALSE(Differ("What is the value of π?", "What is the value of pi?"));
}

TEST(Language, CallsTextForeignOnlyIfItClearlyIs) {
  EXPECT_TRUE(IsForeign("Wie kann ich mein Passwort ändern, wenn ich es vergessen habe?"));
  EXPECT_TRUE(IsForeign("如何更改我的密码？"));
  for (const char* text : {"How can I change my password?", "ok", "2 + 2", "", "\xff\xfe"}) {
    EXPECT_FALSE(IsForeign(text)) << text;
  }
}

TEST(Language, TakesAnyBytes) {
  std::mt19937 random(1);
  for (int i = 0; i < 2000; ++i) {
    std::string text = kWordings[random() % kWordings.size()][0];
    text[random() % text.size()] = static_cast<char>(random());
    text.resize(random() % text.size());
    EXPECT_FALSE(LanguagesDiffer(text, text));
    Differ(text, kWordings[random() % kWordings.size()][1]);
    IsForeign(text);
  }
}

}  // namespace
}  // namespace reprise
