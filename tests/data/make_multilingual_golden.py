"""Writes multilingual.golden.jsonl with Hugging Face's own libraries. It needs transformers.

    python tests/data/make_multilingual_golden.py "$(scripts/fetch-model multilingual)"

The texts are model-written. A row has a `script` if it is ordinary text, which the model must read.
"""

import json
import sys
from pathlib import Path

import torch
from tokenizers import Tokenizer
from transformers import AutoModel

ORDINARY = {
    "Latin": [
        "How do I reset my password?",
        "Wie kann ich die Größe meiner Bestellung ändern?",
        "¿Cuánto tarda en llegar el pedido nº 48213?",
        "Tôi muốn đổi mật khẩu của mình.",
        "İade için hangi belgeler gerekiyor?",
    ],
    "Cyrillic": ["Как сбросить пароль?", "Чи можна повернути товар без чека?"],
    "Greek": ["Πώς μπορώ να αλλάξω τον κωδικό μου;"],
    "Arabic": ["كيف أغيّر كلمة المرور؟", "چگونه می\u200cتوانم سفارشم را لغو کنم؟"],
    "Hebrew": ["איך מאפסים את הסיסמה?"],
    "Devanagari": ["मैं अपना पासवर्ड कैसे बदलूँ?"],
    "Thai": ["ฉันจะเปลี่ยนรหัสผ่านได้อย่างไร"],
    "Han": ["我怎么重置密码？", "請問訂單什麼時候會送到？"],
    "Kana": ["パスワードをリセットするにはどうすればいいですか？"],
    "Hangul": ["비밀번호를 어떻게 재설정하나요?", "택배가 아직 안 왔는데 언제쯤 받을 수 있죠?"],
    "Georgian": ["როგორ შევცვალო პაროლი?"],
    "Armenian": ["Ինչպե՞ս փոխել գաղտնաբառը։"],
}
AWKWARD = [
    "",
    "  spaces\tand\r\nline\u00a0ends\u2028 ",
    "ＦＵＬＬ　ｗｉｄｔｈ ﬁ ½ x² ™ ｶﾞｲﾄﾞ",
    "cafe\u0301 and a\u0323\u0302, \u1112\u1161\u11ab decomposed",
    "zero\u200bwidth \u00adsoft \u200emark \x00\x07\x7f\x85controls",
    "a ▁mark▁ in the text",
    "👍🏽 👩\u200d👩\u200d👧 🇳🇴 and 𓀀𓀁𓀂 unknown\ufffd",
    "std::vector<int> v{1,2}; // C++20, $1,234.50",
    "word " * 200,
]

tokenizer = Tokenizer.from_file(f"{sys.argv[1]}/tokenizer.json")
model = AutoModel.from_pretrained(sys.argv[1]).eval()
rows = [{"script": script, "text": text} for script, texts in ORDINARY.items() for text in texts]
rows += [{"text": text} for text in AWKWARD]
with Path(__file__).with_name("multilingual.golden.jsonl").open("w") as file, torch.no_grad():
    for row in rows:
        ids = tokenizer.encode(row["text"]).ids
        mean = model(torch.tensor([ids])).last_hidden_state[0].mean(0)
        vector = [round(value, 5) for value in (mean / mean.norm()).tolist()]
        print(json.dumps(row | {"ids": ids, "vector": vector}), file=file)
