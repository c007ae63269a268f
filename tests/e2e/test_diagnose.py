"""`reprise diagnose` names why requests miss, and following it gets hits."""

import itertools
import json
import shlex

import pytest

from harness import answers, fails, fresh_key

QUESTIONS = [
    "How do I reset my password?",
    "Where is my parcel?",
    "Do you ship to Norway?",
    "Can I pay by card?",
    "Is there an app?",
    "What are your opening hours?",
]
CALLS = itertools.count()


def messages(system, prompt):
    return [{"role": "system", "content": system}, {"role": "user", "content": prompt}]


def support_bot(server, question):
    minutes, seconds = divmod(next(CALLS), 60)
    system = f"You are Acme's support bot. It is 2026-03-01 09:{minutes:02}:{seconds:02}. Be brief."
    return server.chat(messages(system, question))


def rag_app(server, question):
    passages = f"Passage {next(CALLS)} says that all is explained in the handbook. " * 40
    return server.chat(f"Answer from the context.\n\nContext: {passages}\n\nQuestion: {question}")


def classifier(server, text):
    prompt = f"Classify the intent of this customer's message.\n\nMessage: {text}\n\nIntent:"
    return server.chat(prompt, user=f"customer-{next(CALLS)}")


def always_no_cache(server, question):
    return server.chat(question, headers={"Cache-Control": "no-cache"})


def play(server, application):
    found = []
    for question in QUESTIONS * 2:
        found.append(application(server, question).outcome)
        server.drain()
    return found


def diagnose(server):
    result = server.verb("diagnose", "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture
def server(proxy, upstream):
    """The shared proxy, with nothing yet to diagnose."""
    assert proxy.admin.post("/admin/v1/purge", {"all": True}).status == 200
    return proxy


@pytest.mark.parametrize(
    ("application", "cause"),
    [
        (support_bot, "system_prompt"),
        (rag_app, "passages"),
        (classifier, "user"),
        (always_no_cache, "no_cache"),
    ],
)
def test_following_the_first_finding_turns_no_hits_into_hits(
    server, upstream, launch, application, cause
):
    assert set(play(server, application)) == {"miss"}
    first = diagnose(server)["findings"][0]
    assert first["cause"] == cause
    assert first["cost_share"] > 0.8
    assert f"Try: {first['setting']}" in server.verb("diagnose").stdout

    mended = launch.serve(*shlex.split(first["setting"]), upstream=upstream, clocked=True)
    assert "miss" not in play(mended, application)[len(QUESTIONS) :]
    assert cause not in [finding["cause"] for finding in diagnose(mended)["findings"]]


def test_it_shows_where_a_system_prompt_changes(server):
    for name in ("Ada", "Bob", "Cy", "Di"):
        server.chat(messages(f"Be brief. The customer is {name} today. Be kind.", QUESTIONS[0]))
    first = diagnose(server)["findings"][0]
    assert first["example"] == '"customer is Cy" became "customer is Di"'
    assert first["setting"] == ""  # Masking a name is nothing to suggest.


@pytest.mark.parametrize(
    ("ask", "cause", "subject"),
    [
        (lambda s, n: s.chat(QUESTIONS[0], seed=n), "parameter", "seed"),
        (lambda s, n: s.chat(QUESTIONS[0], key=fresh_key()), "credential", "authorization"),
        (
            lambda s, n: s.chat(QUESTIONS[0], headers={"X-Csrf-Token": str(n)}),
            "credential",
            "x-csrf-token",
        ),
        (lambda s, n: s.chat(f"Parcel {n} left the depot. " * 200), "too_long", ""),
        (
            lambda s, n: s.http.post("/v1/completions?key=secret", {"prompt": "Hi"}),
            "uncached_route",
            "/v1/completions",
        ),
        (
            lambda s, n: s.chat("What time is it?"),
            "exact_only",
            "it asks for the time or the date",
        ),
    ],
)
def test_it_names_the_cause(server, ask, cause, subject):
    for n in range(5):
        ask(server, n)
    first = diagnose(server)["findings"][0]
    assert (first["cause"], first["subject"]) == (cause, subject)
    assert first["requests"] >= 4


def test_causes_are_ranked_by_cost_and_hits_are_no_cause(server, upstream):
    for _ in range(4):
        server.chat(QUESTIONS[0])
    for _ in range(3):
        always_no_cache(server, QUESTIONS[1])
    dear = {"prompt_tokens": 160, "completion_tokens": 320}  # Sixteen times the others.
    upstream.script(answers("I can't help with that.", usage=dear), fails(500))
    server.chat(QUESTIONS[2])
    server.chat(QUESTIONS[2])

    diagnosis = diagnose(server)
    assert (diagnosis["requests"], diagnosis["upstream_requests"]) == (9, 6)
    found = [(f["cause"], f["requests"], round(f["cost_share"], 2)) for f in diagnosis["findings"]]
    assert found == [
        ("not_kept", 1, 0.8),
        ("no_cache", 3, 0.15),
        ("new_question", 1, 0.05),
        ("not_kept", 1, 0),
    ]


def test_it_keeps_a_bounded_number_of_requests(server):
    for n in range(1010):
        server.http.post(f"/v1/route-{n}", {})
    diagnosis = diagnose(server)
    assert (diagnosis["upstream_requests"], len(diagnosis["findings"])) == (1000, 20)


def test_it_needs_admin_access_and_forgets_what_is_purged(launch):
    server = launch.serve("--admin-token=token-of-the-operator", clocked=True)
    admin = {"Authorization": "Bearer token-of-the-operator"}
    for n in range(4):
        server.chat(messages(f"The vault {n} is secret.", QUESTIONS[0]))
    assert server.admin.get("/admin/v1/diagnosis").status == 401
    assert server.verb("diagnose").returncode != 0
    assert "vault" in server.admin.get("/admin/v1/diagnosis", admin).text
    server.admin.post("/admin/v1/purge", {"all": True}, admin)
    assert "vault" not in server.admin.get("/admin/v1/diagnosis", admin).text


def test_explain_names_the_part_of_the_scope_that_differs(server):
    def reason(*flags):
        result = server.verb("explain", "--json", "--api-key=sk-test", *flags, QUESTIONS[0])
        return json.loads(result.stdout)["reason"]

    server.chat(messages("Be brief and kind.", QUESTIONS[0]), temperature=0)
    assert reason("--system=Be brief and kind.").endswith("differs in a parameter (temperature)")
    assert reason("--system=Be brief and blunt.", "--temperature=0").endswith(
        'differs in the system prompt ("brief and kind." became "brief and blunt.")'
    )
    other_model = reason("--system=Be brief and kind.", "--temperature=0", "--model=gpt-4o")
    assert other_model.endswith('the model ("gpt-4o-mini" became "gpt-4o")')
