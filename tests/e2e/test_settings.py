"""Flags, variables and the settings file."""

import hashlib
import re

import pytest

from harness import ROOT, run

ANY_PORTS = ["--grpc=127.0.0.1:0", "--http=127.0.0.1:0", "--admin=127.0.0.1:0"]
DIGEST = hashlib.sha256(b"sk-acme").hexdigest()


def refusal(*flags, **options):
    """The one line with which `serve` refuses to start."""
    result = run("serve", "--upstream=mock", *ANY_PORTS, *flags, **options)
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    return line


def stats(server):
    return server.admin.get("/admin/v1/stats").json()


@pytest.fixture
def config(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "reprise.toml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_a_flag_beats_a_variable_which_beats_the_file(launch, config):
    path = config('capacity = 1\nmax_memory = "64MiB"\nmax-wrong = 0.05\n')
    env = {"REPRISE_CONFIG": str(path), "REPRISE_CAPACITY": "2", "REPRISE_MAX_MEMORY": "32MiB"}
    found = stats(launch.serve("--capacity", 3, env=env | {"REPRISE_MAX_WRONG": ""}))
    assert (found["cache"]["max_entries"], found["cache"]["max_bytes"]) == (3, 32 << 20)
    assert found["wrong_hits"]["budget"] == 0.05


@pytest.mark.parametrize(
    "prices",
    [
        'price = ["model=gpt-4o-mini,input=1000,output=2000"]',
        'price = {model = "gpt-4o-mini", input = 1000, output = 2e3}',
        '[[price]]\nmodel = "a"\ninput = 1\noutput = 1\n'
        '[[price]]\nmodel = "gpt-4o-mini"\ninput = 1000\noutput = 2000',
        "[price.gpt-4o-mini]\ninput = 1000\noutput = 2000.0",
    ],
)
def test_tables_can_be_written_in_any_toml_form(launch, upstream, config, prices):
    path = config(f'{prices}\n[tenant.acme]\nkey_sha256 = ["{"0" * 64}", "{DIGEST}"]\n')
    server = launch.serve("--config", path, upstream=upstream)
    server.chat("Hello", key="sk-acme")
    (entry,) = server.admin.get("/admin/v1/entries").json()["entries"]
    assert (entry["tenant"], entry["cost"]["money"]) == ("acme", pytest.approx(0.05))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_reads_the_same_however_it_was_saved(proxy, upstream, config, key, encoding):
    path = config(f'# Réglages\r\n\r\nModel = "modèle"\r\napi-key = "{key}"', encoding)
    assert proxy.verb("ask", "--config", path, "Hello").returncode == 0
    assert upstream.requests[0].json()["model"] == "modèle"


def test_a_verb_can_share_the_servers_file_and_its_secret(launch, config, tmp_path):
    secret = tmp_path / "token"
    secret.write_text("the-token\r\n")
    path = config(f'capacity = 5\nadmin-token-file = "{secret}"')
    server = launch.serve("--config", path)
    assert server.verb("stats", "--config", path).returncode == 0
    assert server.verb("stats", "--config", path, "--admin-token=other").returncode == 1
    assert server.verb("stats", env={"REPRISE_ADMIN_TOKEN": "the-token"}).returncode == 0


def test_a_name_with_another_meaning_for_the_server_is_not_taken_from_its_file(
    launch, config, tmp_path
):
    # The server has this distance, and `warm` does not.
    flags = ["--config", config('distance = "learned"\n[tenant.acme]\nanonymous = true')]
    log = tmp_path / "log.jsonl"
    log.write_text('{"prompt": "Hi", "response": "Hello."}')
    result = launch.serve(*flags).verb("warm", *flags, "--tenant=acme", log)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--capcity", "5"], "unknown flag --capcity; did you mean --capacity?"),
        (["-capacity", "5"], "did you mean --capacity?"),
        (["--capacity"], "--capacity needs a value"),
        (["--data-dir", "--shadow"], "--data-dir needs a value"),
        (["--capacity=", "5"], 'unexpected argument "5"'),
        (["--capacity", "-1"], "--capacity: expected a whole number"),
        (["--capacity", "1\n2"], r'got "1\n2"'),
        (["--max-wrong", "2%"], "--max-wrong: expected a number from 0 to 1"),
        (["--max-memory", "lots"], "--max-memory: expected a size"),
        (["--lifetime", "60"], "--lifetime: expected a duration"),
        (["--shadow=maybe"], "--shadow: expected true or false"),
        (["--log-level", "warn"], "did you mean warning?"),
        (["--grpc", "50051"], "--grpc: "),
        (["--price", "model=a,inptu=1"], "--price: unknown field inptu; did you mean input?"),
        (["--config", "/nonexistent.toml"], "/nonexistent.toml"),
        (["--admin-token-file", "/dev/null"], "is empty"),
        (["--admin-token=a", "--admin-token-file=b"], "not both"),
    ],
)
def test_a_bad_flag_is_one_clear_line(flags, said):
    assert said in refusal(*flags)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("\n\nmax_wrnog = 0.1", ":3: unknown setting max_wrnog; did you mean max-wrong?"),
        ("capacity = 'many'", ":1: capacity: expected a whole number"),
        ("capacity = [1, 2]", ":1: capacity: expected one string, number or boolean"),
        ("max-wrong = 0.1\nmax_wrong = 0.2", ":2: max-wrong is set twice"),
        ("\nlifetime = 24h", ":2: not valid TOML"),
        ("[price.gpt-4.1]\ninput = 1", "put quotes round a name with a dot"),
        ("[[price]]\nmodel = 'a'\ncapacity = 5", ":1: price: unknown field capacity"),
        ("# café", ":1: "),
    ],
)
def test_a_bad_file_names_its_line(config, text, said):
    path = config(text, "latin-1")
    line = refusal("--config", path)
    assert f"{path}:" in line
    assert said in line


def test_a_bad_variable_is_named():
    assert "REPRISE_CAPACITY: expected" in refusal(env={"REPRISE_CAPACITY": "many"})


def test_an_error_never_shows_a_secret(config):
    lines = [
        refusal("--upstream-ky=hush"),
        refusal("--upstream-ky", "hush"),
        refusal("--upstream-key", "hush\nhush"),
        refusal("--config", config("upstream-key = thush")),
    ]
    assert "hush" not in "".join(lines)
    assert "hush" not in run("serve", "--upstream-key=hush", "--help").stdout


def test_only_a_variable_that_nothing_explains_gets_a_warning(mock_proxy):
    explained = {
        "REPRISE_SERVICE_HOST": "10.0.0.1",
        "REPRISE_SERVICE_PORT_GRPC": "50051",
        "REPRISE_PORT": "tcp://10.0.0.1:8080",
        "REPRISE_PORT_8080_TCP_ADDR": "10.0.0.1",
        "REPRISE_REDIS_PORT": "tcp://10.0.0.2:6379",
        "REPRISE_CACHE_DIR": "/cache",
        "REPRISE_TEST_BUILD": "build",
        "REPRISE_CAPACITY": "5",
    }
    result = mock_proxy.verb("stats", env=explained | {"REPRISE_CAPACTY": "5"})
    assert (result.returncode, result.stderr) == (
        0,
        "reprise: warning: ignoring the unknown variable REPRISE_CAPACTY; "
        "did you mean REPRISE_CAPACITY?\n",
    )


def test_verbs_help_and_version():
    assert re.fullmatch(r"reprise \d+\.\d+\.\d+\n", run("--version").stdout)
    typo = run("srve")
    assert (typo.returncode, typo.stderr) == (
        2,
        "reprise: unknown verb srve; did you mean serve?\n",
    )
    assert run("show").stderr == "reprise: ID is missing\n"
    assert run().returncode == 2

    verbs = re.findall(r"^  (\S+)", run("--help").stdout, re.MULTILINE)
    assert {"serve", "mock", "ask", "purge"} <= set(verbs)
    for verb in verbs:
        result = run(verb, "--help")
        assert (result.returncode, result.stdout) == (0, run("help", verb).stdout)
        assert max(map(len, result.stdout.splitlines())) <= 100
        flags = re.findall(r"^  (--\S+)", result.stdout, re.MULTILINE)
        assert len(flags) == len(set(flags))


def test_the_manual_lists_every_setting_of_serve_with_its_default():
    rows = re.split(r"\n  (?=--)", run("serve", "--help").stdout)[1:]
    real = {}
    for row in rows:
        default = re.search(r"\[default: (.*?)\]$", " ".join(row.split("\n\n")[0].split()))
        real[re.match(r"[\w-]+", row)[0]] = f"`{default[1]}`" if default else ""
    manual = (ROOT / "docs" / "settings.md").read_text().partition("\n## ")[2]
    listed = re.findall(r"^\| `(--[\w-]+)[^`]*` \| (`[^`]*`)? ?\|", manual, re.MULTILINE)
    del real["--help"]
    assert dict(listed) == real
