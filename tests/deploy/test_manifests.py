"""The Kubernetes manifests and the Compose file: their schemas, and the commands that they run."""

import subprocess

import pytest
import yaml
from deploying import DEPLOY, check_semantic_hit, serving

from harness import Launcher

OLDEST_KUBERNETES = "1.29"  # The first with native sidecars on by default.
NEWEST_KUBERNETES = "1.37"
PROBES = ("startupProbe", "readinessProbe", "livenessProbe")


@pytest.fixture(scope="module", params=["sidecar-example", "shared"])
def manifest(request):
    folder = DEPLOY / "kubernetes" / request.param
    return subprocess.check_output(["kubectl", "kustomize", folder], text=True)


def resource(manifest, kind):
    (found,) = (item for item in yaml.safe_load_all(manifest) if item["kind"] == kind)
    return found


def proxy_container(manifest):
    pod = resource(manifest, "Deployment")["spec"]["template"]["spec"]
    (found,) = (
        c for c in pod["containers"] + pod.get("initContainers", []) if c["name"] == "reprise"
    )
    assert found in pod["containers"] or found["restartPolicy"] == "Always"
    return found


def is_valid(manifest, version, folder):
    path = folder / "manifest.yaml"
    path.write_text(manifest)
    return subprocess.run(["kubernetes-validate", "--strict", "-k", version, path]).returncode == 0


@pytest.mark.parametrize("version", [OLDEST_KUBERNETES, NEWEST_KUBERNETES])
def test_it_fits_the_schemas(manifest, version, tmp_path):
    assert is_valid(manifest, version, tmp_path)
    assert not is_valid(manifest.replace("livenessProbe", "lifeProbe"), version, tmp_path)


def test_the_container_is_confined(manifest):
    container = proxy_container(manifest)
    assert container["securityContext"]["readOnlyRootFilesystem"]
    assert container["securityContext"]["runAsNonRoot"]
    assert set(container["resources"]["limits"]) == {"cpu", "memory"}


def test_the_probes_dial_the_admin_listener(manifest):
    container = proxy_container(manifest)
    flags = dict(word.split("=", 1) for word in container["args"][1:])
    listener = flags.get("--admin", "0.0.0.0:9090")  # The image's default.
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    for probe in PROBES:
        assert f"0.0.0.0:{ports[container[probe]['httpGet']['port']]}" == listener


def test_the_containers_command_passes_its_probes_and_serves(manifest, tmp_path):
    container = proxy_container(manifest)
    arguments = [word.replace("=/data", f"={tmp_path}") for word in container["args"]]
    env = resource(manifest, "ConfigMap")["data"] | {"REPRISE_UPSTREAM": "mock"}
    with serving(arguments, env) as server:
        for probe in PROBES:
            # The kubelet sends the pod's address as the host.
            reply = server.admin.get(container[probe]["httpGet"]["path"], {"Host": "pod:9090"})
            assert reply.status == 200
        check_semantic_hit(server)
        assert "unknown variable" not in server.log


def test_the_compose_files_commands_serve(tmp_path):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    mounts = (volume for service in services.values() for volume in service.get("volumes", []))
    for source in (mount.split(":")[0] for mount in mounts if mount.startswith(".")):
        assert (DEPLOY / source).is_file()

    with Launcher() as launch:
        mock = launch.mock(*services["mock"]["command"][1:])
        arguments = [
            word.replace("mock:8080", mock.http.address).replace("/var/lib", str(tmp_path))
            for word in services["reprise"]["command"]
        ]
        with serving(arguments) as server:
            check_semantic_hit(server)
            assert server.metric("money_spent_total") > 0
