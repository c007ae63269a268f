"""deploy/envoy/envoy.yaml in real Envoy, in front of three replicas."""

import json
import subprocess
import types

import grpc
import pytest
import yaml
from deploying import DEPLOY, QUESTION, REWORDING, running

from harness import PATIENCE, Endpoint, Launcher, chat_body, run, wait_for

CONFIG = DEPLOY / "envoy/envoy.yaml"
KEYS = [f"sk-tenant-{number}" for number in range(24)]


def on_loopback(replicas):
    """The configuration, with nothing changed but its addresses."""
    config = yaml.safe_load(CONFIG.read_text())
    any_port = {"socket_address": {"address": "127.0.0.1", "port_value": 0}}
    config["admin"] = {"address": any_port}
    config["static_resources"]["listeners"][0]["address"] = any_port
    for cluster in config["static_resources"]["clusters"]:
        members = cluster["load_assignment"]["endpoints"][0]["lb_endpoints"]
        for member, replica in zip(members, replicas, strict=True):
            port = Endpoint(replica.addresses[cluster["name"]]).port
            endpoint = member["endpoint"]
            endpoint["address"]["socket_address"] = {"address": "127.0.0.1", "port_value": port}
            endpoint["health_check_config"]["port_value"] = replica.admin.port
    return config


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("envoy")
    config, address = folder / "envoy.json", folder / "address"
    envoy = ["envoy", "-c", config, "--admin-address-path", address, "--disable-hot-restart"]
    with Launcher() as launch:
        replicas = [launch.serve(clocked=True) for _ in range(3)]
        config.write_text(json.dumps(on_loopback(replicas)))
        with running([*envoy, "--concurrency", "2", "--log-level", "warning"], folder / "log"):
            wait_for(lambda: address.exists() and address.read_text(), "Envoy to start")
            admin = Endpoint(address.read_text())

            def await_healthy(count):
                def settled():
                    stats = admin.get("/stats?filter=membership_healthy").text
                    return stats.count(f": {count}\n") == 2 and admin.get("/ready").status == 200

                wait_for(settled, f"{count} healthy replicas")

            await_healthy(3)
            front = Endpoint(admin.get("/listeners").text.strip().removeprefix("clients::"))
            yield types.SimpleNamespace(front=front, replicas=replicas, await_healthy=await_healthy)


def ask_by_grpc(fleet, *flags):
    result = run("ask", "--server", fleet.front.address, "--json", *flags, QUESTION)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["outcome"]


def test_the_file_is_valid_as_it_stands():
    subprocess.run(["envoy", "--mode", "validate", "-c", CONFIG], check=True)


def test_tenants_are_spread_and_each_finds_its_own_answers(fleet):
    assert {fleet.front.chat(QUESTION, key=key).outcome for key in KEYS} == {"miss"}
    for replica in fleet.replicas:
        replica.drain()
        assert replica.metric("entries") > 0
    rewordings = [fleet.front.chat(REWORDING, key=key, stream=True) for key in KEYS]
    assert {(reply.outcome, reply.events[-1]) for reply in rewordings} == {("semantic", "[DONE]")}


def test_grpc_reaches_the_same_replica_as_http(fleet):
    for key in (f"sk-grpc-{number}" for number in range(6)):
        fleet.front.chat(QUESTION, key=key)
        assert ask_by_grpc(fleet, "--api-key", key) == "exact"
    assert [fleet.front.chat(QUESTION, key=None).outcome for _ in range(6)].count("miss") == 1
    assert ask_by_grpc(fleet) == "exact"


def test_a_tenants_several_keys_can_be_kept_together(fleet):
    before = [replica.metric("requests_total") for replica in fleet.replicas]
    for key in KEYS:
        headers = {"X-Tenant": "acme", "api-key": key}
        fleet.front.post("/v1/chat/completions", chat_body(QUESTION), headers)
    after = [replica.metric("requests_total") for replica in fleet.replicas]
    assert sum(now > then for now, then in zip(after, before, strict=True)) == 1


def test_admin_calls_do_not_pass(fleet):
    with grpc.insecure_channel(fleet.front.address, [("grpc.enable_http_proxy", 0)]) as channel:
        with pytest.raises(grpc.RpcError) as raised:
            channel.unary_unary("/reprise.v1.Admin/GetStats")(b"", timeout=PATIENCE)
    assert raised.value.code() == grpc.StatusCode.UNIMPLEMENTED


def test_losing_a_replica_moves_only_its_tenants(fleet):
    """This and the next test stop replicas, so they come last."""
    lost = fleet.replicas[0]
    before = lost.metric("entries")
    for key in KEYS:
        fleet.front.chat("Where is my parcel?", key=key, model="other")
    lost.drain()
    moved = lost.metric("entries") - before
    lost.stop()
    fleet.await_healthy(2)
    outcomes = [fleet.front.chat("Where is my parcel?", key=k, model="other").outcome for k in KEYS]
    assert moved > 0
    assert (outcomes.count("miss"), outcomes.count("exact")) == (moved, len(KEYS) - moved)


def test_the_last_healthy_replica_gets_all_the_traffic(fleet):
    for replica in fleet.replicas[:2]:
        replica.stop()
    fleet.await_healthy(1)
    assert {fleet.front.chat(QUESTION, key=key).status for key in KEYS} == {200}
    assert {ask_by_grpc(fleet, "--api-key", key) for key in KEYS[:8]} == {"exact"}
