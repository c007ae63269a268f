"""The status page, in headless Chromium."""

import re
import shutil

import pytest

from harness import PATIENCE, answers, responds

playwright = pytest.importorskip("playwright.sync_api", reason="run it through scripts/test")
expect = playwright.expect
expect.set_options(timeout=PATIENCE * 1000)

QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"
MARKUP = "<img src=x onerror=\"document.title='run'\"><b>bold</b> "
TOKEN = "correct-horse-battery-staple"


@pytest.fixture(scope="module")
def browser():
    # Chromium calls home unless it is kept from resolving any name.
    offline = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=offline)


@pytest.fixture
def page(browser):
    """Fails its test if a script throws, or the browser complains of anything but a status."""
    complaints = []
    with browser.new_page() as page:
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", complaints.append)
        page.on("console", lambda m: "Failed to load" in m.text or complaints.append(m.text))
        yield page
    assert complaints == []


def make_a_semantic_hit(server, prefix="", **options):
    server.chat(prefix + QUESTION, **options)
    server.drain()
    assert server.chat(prefix + REWORDING, **options).outcome == "semantic"
    server.drain()


def explain(page, prompt):
    page.get_by_label("Prompt", exact=True).fill(prompt)
    page.get_by_role("button", name="Explain").click()
    return page.locator("#explain .result")


def test_it_starts_empty_loads_nothing_from_elsewhere_and_keeps_up(page, launch):
    server = launch.serve(clocked=True)
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    response = page.goto(server.admin.url)
    assert "default-src 'none'" in response.headers["content-security-policy"]
    expect(page.get_by_text("None yet.")).to_be_visible()
    expect(page.locator("#hit-rate .value")).to_have_text("–")
    expect(page.locator("main")).not_to_contain_text("NaN")

    make_a_semantic_hit(server)
    expect(page.locator("#hit-rate .value")).to_have_text("50.0%")
    expect(page.locator("#saved h2")).to_have_text("Money saved")
    expect(page.locator("#saved .value")).to_contain_text("$0.000")
    expect(page.locator("#savings .note")).to_contain_text("list prices in US dollars, read on")
    assert all(url.startswith(f"{server.admin.url}/") for url in urls)

    server.stop()
    expect(page.get_by_role("alert")).to_have_text("The proxy does not answer.")


def test_it_charts_the_servers_figures(page, launch):
    flags = ["--price=model=gpt-4o-mini,input=1000,output=4000", "--max-wrong=0.03", "--audit=0"]
    server = launch.serve(*flags, clocked=True)
    make_a_semantic_hit(server)
    for _ in range(3):
        for _ in range(25):
            server.chat(QUESTION)
        server.advance(60)
        server.admin.get("/admin/v1/history")  # Takes the sample that is due.
    page.goto(server.admin.url)

    expect(page.locator("#saved h2")).to_have_text("Money saved")
    expect(page.locator("#saved .value")).to_have_text(f"{server.metric('money_saved_total'):.2f}")
    expect(page.locator("#hit-rate .note")).to_have_text("76 of 77 requests")
    expect(page.locator("#wrong .value")).to_have_text(f"{server.metric('wrong_hit_ratio'):.1%}")
    expect(page.locator("#wrong .note")).to_contain_text("budget 3%")
    expect(page.locator("svg polyline")).to_have_count(3)
    expect(page.locator("#wrong line.limit")).to_have_count(1)


def test_savings_are_a_share_of_all_traffic(page, launch, upstream):
    server = launch.serve("--audit=0", upstream=upstream)
    for _ in range(3):
        server.chat(QUESTION, model="local")
    upstream.script(responds({"usage": {"total_tokens": 150}}), responds({}))
    for _ in range(2):
        server.http.post("/v1/rerank", {"model": "local"})
    page.goto(server.admin.url)
    expect(page.locator("#saved h2")).to_have_text("Tokens saved")
    expect(page.locator("#saved .note")).to_contain_text("25.0% of 240")
    figures = page.locator("#savings b")
    expect(figures).to_have_text(["240 tokens", "180 tokens", "60 tokens", re.compile(r"\d m?s")])
    expect(page.locator("#savings .note")).to_contain_text("reported no usage, and are left out: 1")


def test_shadow_mode_shows_what_would_have_been(page, launch):
    server = launch.serve("--shadow", clocked=True)
    for _ in range(4):
        server.chat(QUESTION)
        server.drain()
    page.goto(server.admin.url)
    expect(page.locator("#shadow")).to_be_visible()
    expect(page.locator("#hit-rate .value")).to_have_text("75.0%")
    expect(page.locator("#saved .note")).to_contain_text("75.0% of")


def test_marking_a_hit_wrong_stops_it(page, mock_proxy, key):
    make_a_semantic_hit(mock_proxy, key=key)
    page.goto(mock_proxy.admin.url)
    row = page.locator("#hits tbody tr").first
    expect(row.locator(".prompt")).to_have_text([REWORDING, QUESTION])
    row.get_by_role("button", name="Mark wrong").click()
    expect(row).to_contain_text("marked wrong")
    mock_proxy.drain()
    assert mock_proxy.chat(REWORDING, key=key).outcome == "miss"
    page.reload()
    expect(row).to_contain_text("marked wrong")


def test_removing_an_answer_removes_its_copies(page, launch, upstream):
    server = launch.serve("--audit=0", upstream=upstream, clocked=True)
    upstream.script(answers("Ask a friend."), answers("Ask a friend."), answers("Use the link."))
    make_a_semantic_hit(server)
    server.chat("How do I reset my own password?", headers={"Cache-Control": "no-cache"})
    server.drain()
    page.goto(server.admin.url)
    page.get_by_role("button", name="Remove answer").click()
    expect(page.locator("#hits [role=status]")).to_contain_text("held in 2 entries")
    assert server.chat(QUESTION).content == "Use the link."


def test_it_explains_a_prompt_in_the_scope_given(page, mock_proxy, key):
    answer = mock_proxy.chat(QUESTION, key=key, temperature=0).content
    mock_proxy.drain()
    page.goto(mock_proxy.admin.url)
    page.get_by_text("Scope:").click()
    page.get_by_label("API key").fill(key)
    expect(explain(page, REWORDING).locator(".badge")).to_have_text("miss")

    page.get_by_label("Other fields").fill('{"temperature": 0}')
    result = explain(page, REWORDING)
    expect(result.locator(".badge")).to_have_text("semantic")
    expect(result).to_contain_text(answer)

    page.get_by_label("Other fields").fill("{")
    expect(explain(page, REWORDING).locator(".bad")).to_contain_text("extra_json")


def test_it_marks_the_words_that_the_verifier_could_not_match(page, mock_proxy):
    mock_proxy.chat("What is the usual dose of ibuprofen?", key=None)
    mock_proxy.drain()
    page.goto(mock_proxy.admin.url)
    result = explain(page, "What is the usual dose of ibuprofen for a toddler?")
    expect(result.locator("mark", has_text="toddler")).to_have_count(1)
    expect(result.locator("mark", has_text="ibuprofen")).to_have_count(0)


def test_one_key_reviews_a_hit(page, launch):
    server = launch.serve(clocked=True)
    for number in range(3):
        make_a_semantic_hit(server, key=f"sk-{number}")
    answer = server.chat(QUESTION, key="sk-0").content
    page.goto(server.admin.url)
    expect(page.locator("#wrong .badge")).to_have_text("unverified")
    expect(page.locator("#review")).to_contain_text("more marks would settle")

    page.keyboard.press("w")  # No hit is shown yet.
    page.get_by_role("button", name="Start reviewing").click()
    expect(page.locator("#review .prompt")).to_have_text([REWORDING, answer])
    page.get_by_label("Prompt", exact=True).press_sequentially("wr")
    page.locator("#review .asked").focus()
    for key, then in [("r", "waiting: 2"), ("w", "waiting: 1"), ("s", "No more hits")]:
        page.keyboard.press(key)
        expect(page.locator("#review .note")).to_contain_text(then)
    expect(page.locator("#review")).to_contain_text("Marked so far: 2, of which 1 wrong.")
    assert server.metric("reviews_total") == 2


def test_prompts_are_text_and_never_markup(page, mock_proxy):
    mock_proxy.admin.post("/admin/v1/purge", {"all": True})
    make_a_semantic_hit(mock_proxy, MARKUP, key=None)
    page.goto(mock_proxy.admin.url)
    row = page.locator("#hits tbody tr").first
    expect(row.locator(".prompt")).to_have_text([MARKUP + REWORDING, MARKUP + QUESTION])
    expect(explain(page, MARKUP + REWORDING)).to_contain_text(MARKUP + QUESTION)
    page.get_by_role("button", name="Start reviewing").click()
    expect(page.locator("#review .asked")).to_have_text(MARKUP + REWORDING)
    expect(page.locator(".details img, .details b, #review img, #review b")).to_have_count(0)
    expect(page).to_have_title("Reprise")


def test_it_asks_for_the_admin_token(page, launch):
    server = launch.serve(env={"REPRISE_ADMIN_TOKEN": TOKEN}, clocked=True)
    make_a_semantic_hit(server)
    page.goto(server.admin.url)
    field = page.get_by_label("Admin token")
    for wrong in ("wrong", "wrøng ✓"):
        field.fill(wrong)
        field.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("The proxy refused that token.")
        expect(page.locator("main")).to_be_hidden()

    field.fill(TOKEN)
    field.press("Enter")
    page.get_by_role("button", name="Mark wrong").click()
    expect(page.locator("#hits")).to_contain_text("marked wrong")
    page.reload()
    expect(page.locator("#hit-rate .value")).to_have_text("50.0%")
    assert TOKEN not in page.url


def test_it_says_why_requests_missed(page, launch):
    server = launch.serve(clocked=True)
    page.goto(server.admin.url)
    expect(page.locator("#diagnosis")).to_be_hidden()
    for second in range(5):
        system = {"role": "system", "content": f"Be brief. <b>It</b> is 09:00:0{second}."}
        server.chat([system, {"role": "user", "content": QUESTION}])
    first = page.locator("#diagnosis tbody tr").first
    expect(first).to_contain_text("The system prompt changes")
    expect(first).to_contain_text('became "<b>It</b> is 09:00:04."')
    expect(first.locator("code")).to_contain_text("--rule 'mask=")
