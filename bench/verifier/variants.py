"""Changes to a prompt that leave its meaning alone. Writers seldom think them worth writing."""

import random
import re
from collections.abc import Callable

Change = Callable[[str, random.Random], str]


def choices(listed: str) -> list[str]:
    return listed.split("|")


OPENINGS = choices(
    "Hi, |Hello, |Hey, |Hi there, |Hello. |Hey! |Good morning, |OK, |So, |Um, |Please, |"
    "Excuse me, |Sorry, |Quick question: |I have a question. |Question: |I need help. |"
    "Help me out. |Just wondering, |Out of curiosity, |Hi team, |Dear support, |"
    "One more thing: |Also, "
)
FLOURISHES = choices(
    "Think step by step. |Take your time. |You are an expert. |Be accurate. |Here is a challenge: |"
    "Let's dive in: |I could use your expertise. |Focus carefully on this. |Your task: |"
    "Time to get creative! |This is important to me. |Consider the following: |Relax and focus. "
)
CLOSINGS = choices(
    " Thanks!| Thank you.| Thanks in advance.| thx| please| pls| Please help.| Any ideas?| Cheers|"
    " Let me know.| Can you help?| I'd appreciate it.| Any help is welcome."
)
ASKING = choices(
    "Can you tell me |Could you tell me |Please tell me |Tell me |Do you know |I'd like to know |"
    "I was wondering |Can you explain |Could you please explain |I want to know |Explain "
)
BIDDING = choices("Please |Can you |Could you |Could you please |I need you to |Kindly |Would you ")
COMMANDS = (
    "Write|Give|Tell|Explain|List|Show|Make|Create|Describe|Suggest|Find|Name|Draft|Plan|Convert|"
    "Summari[sz]e|Compare|Recommend|Design|Help|Set|Fix|Build|Generate|Provide|Calculate"
)
# Each phrase in a row may stand for any other.
EQUIVALENTS = [
    choices(row)
    for row in (
        "can't|cannot|can not|cant", "don't|do not|dont", "doesn't|does not|doesnt",
        "didn't|did not|didnt", "isn't|is not|isnt", "aren't|are not", "wasn't|was not",
        "hasn't|has not|hasnt", "haven't|have not|havent", "won't|will not|wont",
        "shouldn't|should not", "couldn't|could not", "what's|what is|whats", "where's|where is",
        "who's|who is", "it's|it is", "I'm|I am|im", "I've|I have", "I'd like|I would like|I want",
        "how do I|how can I|how to|how would I|how do you|what's the way to|I want to|I need to",
        "can I|is it possible to|am I able to", "you|u", "your|ur", "and|&",
        "two|2", "three|3", "four|4", "five|5", "ten|10",
    )
]  # fmt: skip


def lowered(text: str) -> str:
    return text if re.match(r"I\b", text) else text[0].lower() + text[1:]


def greeted(text: str, rng: random.Random) -> str:
    return rng.choice(FLOURISHES if len(text) > 90 else OPENINGS) + text


def thanked(text: str, rng: random.Random) -> str:
    return text + rng.choice(CLOSINGS)


def repunctuated(text: str, rng: random.Random) -> str:
    bare = text.rstrip("?.!")
    return rng.choice(
        [bare, bare.replace(",", ""), bare + "??", bare + "!", text.replace("'", "’")]
    )


def asked_indirectly(text: str, rng: random.Random) -> str:
    """Turns "Where is X?" into "Do you know where X is?", and "Write X" into "Can you write X"."""
    if re.match(rf"({COMMANDS})\b", text):
        return rng.choice(BIDDING) + lowered(text)
    if text.startswith(tuple(BIDDING)):
        return next(text.removeprefix(words) for words in BIDDING if text.startswith(words))
    question = re.fullmatch(
        r"(What|Where|When|Who|Why|How \w+) (is|are|was|were) ([^,.?]+)\?", text
    )
    if question:
        word, verb, rest = question.groups()
        short = word == "What" and rest.startswith(("the ", "your ")) and rng.random() < 0.6
        return rng.choice(ASKING) + (rest if short else f"{word.lower()} {rest} {verb}") + "?"
    return rng.choice(ASKING) + lowered(text) if re.match(r"Wh|How", text) else text


def respelled(text: str, rng: random.Random) -> str:
    found = [
        (match, row)
        for row in EQUIVALENTS
        for phrase in row
        if phrase.lower() in text.lower()
        and (match := re.search(rf"(?i)\b{phrase}(?![\w'])", text))
    ]
    if not found:
        return text
    match, row = rng.choice(found)
    return text[: match.start()] + rng.choice(row) + text[match.end() :]


def reordered(text: str, rng: random.Random) -> str:
    """Moves a phrase, or swaps two equals."""
    rules = [
        (r"\bbetween ([\w ]+) and ([\w ]+)([?.]?)$", r"between \2 and \1\3"),
        (r"\bfrom (\w+) to (\w+)([?.]?)$", r"to \2 from \1\3"),
        (r"^([^,.?]+) (in|on|with|for) ([A-Z]\w+)([?.])$", r"\2 \3, \1\4"),
        (r"\bthe (\w+) of ([A-Z]\w+)([?.])$", r"\2's \1\3"),
        (r"\bthe (\w+ ?\w*) in (\d{4})\b", r"the \2 \1"),
        (r"\b(a|the) (\w+) (?:for|of) ([a-z]{4,})([?.])$", r"\1 \3 \2\4"),
        (r"\b(does|do|is) (my \w+|the \w+) not\b", r"\1n't \2"),
        (r"\b(does|do|is)n't (my \w+|the \w+)\b", r"\1 \2 not"),
        (r"^(How|Why) does an? (\w+) (\w+)\?$", r"\1 do \2s \3?"),
    ]
    changed = [new for old, to in rules if (new := re.sub(old, to, text, count=1)) != text]
    return rng.choice(changed) if changed else text


def mistyped(text: str, rng: random.Random) -> str:
    """Drops an article, or drops, doubles or swaps a letter inside a long word."""
    if rng.random() < 0.4:
        return re.sub(r" (the|a|an) ", " ", text, count=1)
    words = list(re.finditer(r"\b[a-z]{6,}\b", text))
    if not words:
        return text
    word = rng.choice(words)
    at = rng.randrange(word.start() + 2, word.end() - 1)
    typo = rng.choice([text[at + 1], text[at] + text[at : at + 2], text[at + 1] + text[at]])
    return text[:at] + typo + text[at + 2 :]


# With how often each is tried. The rarer a change's chance to apply, the more often.
CHANGES: dict[Change, int] = {
    greeted: 2,
    thanked: 1,
    repunctuated: 1,
    asked_indirectly: 6,
    respelled: 5,
    reordered: 12,
    mistyped: 2,
}


def variant_of(text: str, rng: random.Random) -> str:
    while True:
        (change,) = rng.choices(list(CHANGES), list(CHANGES.values()))
        if (changed := change(text, rng)) != text:
            return changed
