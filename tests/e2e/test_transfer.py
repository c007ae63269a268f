"""`reprise export` and `reprise import`."""

import hashlib
import json
import shutil
import stat

import pytest

from contents import (
    FIXTURE,
    FIXTURE_FLAGS,
    QUESTION,
    REWORDING,
    ask,
    filled,
    is_held,
    numbered,
    other_embedder,
    purge,
    wait_until_indexed,
)
from harness import chat_body, completion

SCOPE_KEY = "--scope-key=a secret that the operator chose"
ACME = "--tenant=name=acme,key-sha256=" + hashlib.sha256(b"sk-acme").hexdigest()
SERVE_FLAGS = [ACME]


def export(server, path, *flags):
    result = server.verb("export", path, *flags)
    assert result.returncode == 0, result.stderr
    return path


def imported(server, path, *flags, **options):
    result = server.verb("import", path, "--json", *flags, **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def refusal(server, path, *flags, **options):
    result = server.verb("import", path, *flags, **options)
    assert result.returncode == 1, result.stdout
    return result.stderr


@pytest.fixture(scope="module")
def backup(module_launch, tmp_path_factory):
    """An export of QUESTION, made under a generated key."""
    source = module_launch.serve(clocked=True)
    ask(source, QUESTION)
    source.drain()
    return export(source, tmp_path_factory.mktemp("export") / "cache.jsonl")


def test_an_empty_proxy_adopts_an_export_and_keeps_it(launch, backup, tmp_path):
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert "sk-test" not in backup.read_text()
    entry = json.loads(backup.read_text().splitlines()[1])["record"]["entry"]

    target = launch.serve("--data-dir", tmp_path, clocked=True)
    assert imported(target, backup)["entries"] == 1
    target.kill()
    target = launch.serve("--data-dir", tmp_path, clocked=True)
    hit = ask(target, QUESTION)
    assert (hit.outcome, hit.entry_id, hit.content) == ("exact", entry["id"], entry["text"])
    wait_until_indexed(target)
    assert ask(target, REWORDING).outcome == "semantic"
    assert not is_held(target, QUESTION, key="sk-another")

    imported(target, backup)
    assert target.metric("entries") == 1


def test_another_key_is_refused_until_the_proxy_is_purged(launch, backup):
    target = launch.serve(clocked=True)
    ask(target, numbered(0))
    assert "cache.jsonl:1: the export was made under another scope key" in refusal(target, backup)
    assert is_held(target, numbered(0))

    purge(target)
    headless = "".join(backup.read_text().splitlines(keepends=True)[1:])
    assert "keep its header" in refusal(target, "-", input=headless)
    imported(target, backup)
    assert is_held(target, QUESTION)


def test_a_supplied_key_stays_out_of_the_export(launch, mock_proxy, tmp_path):
    source, target = (launch.serve(SCOPE_KEY, ACME) for _ in range(2))
    long_prompts = [numbered(n, 'é"\n' + "x" * 100_000) for n in range(20)]  # Several pages.
    for prompt in long_prompts:
        ask(source, prompt, tags="kept")
    ask(source, QUESTION)
    filled(target, 3)

    text = source.verb("export", "--tag=kept").stdout
    assert "operator chose" not in text
    assert imported(target, "-", input=text)["entries"] == len(long_prompts)
    assert all(is_held(target, prompt) for prompt in long_prompts)
    assert target.metric("entries") == 3 + len(long_prompts)
    assert "the exporting proxy's --scope-key" in refusal(mock_proxy, "-", input=text)

    ask(source, QUESTION, key="sk-acme")
    named = export(source, tmp_path / "acme.jsonl", "--tenant=acme")
    assert 'is named "acme"' in refusal(launch.serve(SCOPE_KEY), named)


def test_another_embedder_embeds_an_import_again(launch, backup, upstream):
    target = launch.serve(*other_embedder(upstream), clocked=True)
    imported(target, backup)
    target.drain()
    assert ask(target, QUESTION.upper()).outcome == "semantic"


def test_expired_answers_are_reported_and_not_served(launch, backup):
    target = launch.serve(clocked=True)
    target.advance(25 * 3600)
    totals = imported(target, backup)
    assert (totals["entries"], totals["expired"]) == (0, 1)
    assert not is_held(target, QUESTION)


def test_the_first_format_is_still_read(launch):
    target = launch.serve(*FIXTURE_FLAGS)
    imported(target, FIXTURE / "export.jsonl")
    assert ask(target, QUESTION).content == "Use the link on the sign-in page."


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-2], ":2: the JSON object is never closed"),
        (lambda text: text.replace('"format":1', '"format":2'), ":1: the export has format 2"),
        (lambda text: text.replace('"key":"', '"key":"AAAA'), ":2: the record has a missing or"),
        (lambda text: text.replace('"scope_key":"', '"scope_key":"0'), ":1: the header's"),
        (lambda _: "", "has no rows"),
    ],
)
def test_a_bad_export_names_its_line(mock_proxy, backup, change, message):
    purge(mock_proxy)
    assert message in refusal(mock_proxy, "-", input=change(backup.read_text()))


def test_a_failed_export_leaves_the_old_file(mock_proxy, backup, tmp_path):
    old = tmp_path / shutil.copy(backup, tmp_path)
    assert mock_proxy.verb("export", old, "--tenant=nobody").returncode == 1
    assert old.read_text() == backup.read_text()
    assert list(tmp_path.iterdir()) == [old]


def test_a_spreadsheet_and_a_template_fill_a_named_tenant(mock_proxy, tmp_path):
    table, template = tmp_path / "faq.csv", tmp_path / "template.json"
    table.write_text(f"Our FAQ\r\n\r\nPrompt;Answer\r\n{QUESTION};Ask Zoë, please.\r\n", "utf-16")
    system = {"role": "system", "content": "Be brief."}
    template.write_text(json.dumps({"model": "m", "messages": [system]}))

    assert "faq.csv:4: say whose answers" in refusal(mock_proxy, table)
    assert imported(mock_proxy, table, "--tenant=acme", "--template", template)["entries"] == 1
    mock_proxy.chat("A first request has the upstream check the key.", key="sk-acme")
    messages = [system, {"role": "user", "content": QUESTION}]
    hit = mock_proxy.chat(messages, key="sk-acme", model="m")
    assert (hit.outcome, hit.content) == ("exact", "Ask Zoë, please.")


def test_whole_requests_are_taken_up_to_a_bad_row(mock_proxy):
    rows = [
        {"request": chat_body("Whole?"), "response": completion("Yes.")},
        {"request": chat_body("Cut?"), "response": completion("N", finish_reason="length")},
    ]
    error = refusal(mock_proxy, "-", "--anonymous", input="\n".join(map(json.dumps, rows)))
    assert "standard input:2:" in error
    assert "1 entries were imported" in error
    assert mock_proxy.chat("Whole?", key=None).content == "Yes."
    assert not is_held(mock_proxy, "Cut?", key=None)


def test_a_row_never_lands_with_another_tenant(mock_proxy):
    row = json.dumps({"tenant": "other", "prompt": "Mine?", "response": "Yes."})
    assert "another tenant" in refusal(mock_proxy, "-", "--tenant=acme", input=row)
