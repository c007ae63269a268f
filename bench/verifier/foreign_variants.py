"""As variants.py, for the other languages: only changes that need no knowledge of grammar."""

import random
import unicodedata

# For each language, ways to open a prompt and ways to close it.
COURTESIES = {
    "ar": ("مرحبا، |السلام عليكم، |لو سمحت، |عندي سؤال: |من فضلك ", " شكرا| من فضلك| لو سمحت"),
    "de": (
        "Hallo, |Guten Tag! |Kurze Frage: |Sag mal, |Entschuldigung, ",
        " Danke!| bitte| Vielen Dank.",
    ),
    "es": (
        "Hola, |Buenos días. |Una pregunta: |Oye, |Por favor, ",
        " Gracias.| por favor| ¡Muchas gracias!",
    ),
    "fr": (
        "Bonjour, |Salut, |Petite question : |Dis-moi, |Pardon, ",
        " Merci !| svp| Merci d'avance.",
    ),
    "ja": (
        "こんにちは、|すみません、|質問です。|あの、|ねえ、",
        " お願いします。| よろしく| ありがとう",
    ),
    "ko": ("안녕하세요, |저기, |혹시 |질문이 있어요. |있잖아 ", " 감사합니다.| 부탁해요| 고마워"),
    "pt": ("Olá, |Bom dia! |Uma pergunta: |Oi, |Por favor, ", " Obrigado.| por favor| Valeu!"),
    "ru": (
        "Привет, |Здравствуйте! |Вопрос: |Подскажите, |Слушай, ",
        " Спасибо!| пожалуйста| Заранее спасибо.",
    ),
    "tr": ("Merhaba, |Selam, |Bir sorum var: |Acaba |Pardon, ", " Teşekkürler.| lütfen| Sağ ol."),
    "zh": ("你好，|您好！|请问，|问一下，|麻烦你，", " 谢谢| 谢谢！| 多谢了"),
}


def foreign_variant_of(text: str, language: str, rng: random.Random) -> str:
    openings, closings = (listed.split("|") for listed in COURTESIES[language])
    bare = "".join(c for c in text if c in "'-" or not unicodedata.category(c).startswith("P"))
    changes = [rng.choice(openings) + text, text + rng.choice(closings), bare, bare.lower()]
    return rng.choice([changed for changed in changes if changed != text])
