"""Each way to install gives a working integration in the newest Home Assistant."""

from importlib.metadata import requires, version
import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from zipfile import ZipFile

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
import pytest

from tools.instance import DOMAIN, ROOT, claim_port, eventually, prepare, running

INTEGRATION = ROOT / "custom_components" / DOMAIN
SENSOR = "sensor.logoscreen_600_analog_input_1"
LIMIT = "number.logoscreen_600_limits_limit_value_1"


def run(*command, cwd=None):
    return subprocess.run(
        list(map(str, command)), cwd=cwd, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def new_python(folder):
    """Make an environment that sees Home Assistant's packages as installed."""
    run("uv", "venv", "-q", "--python", sys.executable, folder)
    (site,) = folder.glob("lib/*/site-packages")
    (site / "core.pth").write_text(sysconfig.get_path("purelib"))
    run("uv", "pip", "install", "-q", "--python", folder, "pip")
    return folder / "bin" / "python"


def packages(python):
    return {
        p["name"]: p["version"]
        for p in json.loads(
            run(python, "-m", "pip", "list", "--format=json", cwd=python.parent)
        )
    }


def repository(folder):
    """Commit the working tree to a repository of its own."""
    files = run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines()
    for name in filter(lambda name: (ROOT / name).exists(), files):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    for command in (("init", "-q"), ("add", "."), (*author, "commit", "-qm", "Test")):
        run("git", *command, cwd=folder)
    return folder


def install(way, tmp_path):
    """Return the Python to run Home Assistant with."""
    source = repository(tmp_path / "source")
    if way == "zip":
        archive = run(source / "scripts" / "release", tmp_path).strip()
        target = tmp_path / "config" / "custom_components" / DOMAIN
        ZipFile(archive).extractall(target)
        python = sys.executable
    else:
        python = new_python(tmp_path / "venv")
        before = packages(python)
        assert before["homeassistant"] == version("homeassistant")
        requirement = f"git+{source.as_uri()}"
        if way == "wheel":
            run(
                "uv",
                "build",
                "-q",
                "--wheel",
                "--python",
                python,
                "-o",
                tmp_path,
                source,
            )
            (requirement,) = tmp_path.glob("*.whl")
        run(python, "-m", "pip", "install", "-q", requirement, cwd=tmp_path)
        assert packages(python).items() - before.items() == {
            ("paperless-recorder", manifest()["version"])
        }
        (target,) = (tmp_path / "venv").glob(
            f"lib/*/site-packages/custom_components/{DOMAIN}"
        )
    shutil.rmtree(source)
    for name in (
        "brand/icon.png",
        "translations/de.json",
        "services.yaml",
        "icons.json",
        "dashboard/strategy.js",
        "dashboard/cards/common.js",
        "blueprints/automation/notify_on_alarm.yaml",
        "blueprints/script/start_batch.yaml",
        "reports/fonts/DejaVuSans.ttf",
        "reports/fonts/LICENSE.txt",
    ):
        assert (target / name).is_file()
    return str(python)


def manifest():
    return json.loads((INTEGRATION / "manifest.json").read_text())


@pytest.mark.parametrize("way", ["zip", "wheel", "git"])
async def test_add_watch_and_write(tmp_path, recorder, way):
    python, port = install(way, tmp_path), claim_port(0)
    prepare(tmp_path / "config", port, "", link=False)
    async with running(tmp_path / "config", port, python) as home:
        await home.add_instrument("tcp", {"host": "127.0.0.1", "port": recorder.port})
        assert await home.state(SENSOR) == "65.0"
        recorder.put(0x1006, [0x8000, 0x4409])

        async def changed():
            return await home.state(SENSOR) == "550.0"

        await eventually(changed, "the new value")
        await home.request(
            "services/number/set_value", {"entity_id": LIMIT, "value": 58.272}
        )
        assert recorder.get(0x1A34, 2) == [0x1687, 0x4269]
        assert await home.state(LIMIT) == "58.272"


def test_hacs_installs_from_the_default_branch():
    """It then copies the integration's folder, with nothing built."""
    settings = json.loads((ROOT / "hacs.json").read_text())
    assert not {"zip_release", "hide_default_branch", "content_in_root"} & set(settings)
    assert not run("git", "ls-files", "-ci", "--exclude-standard", cwd=INTEGRATION)


def test_marketplace_accepts_the_repository():
    from homeassistant.components.marketplace.repositories import integration  # noqa: PLC0415
    from homeassistant.components.marketplace.utils import validate  # noqa: PLC0415

    for key, value in json.loads((ROOT / "hacs.json").read_text()).items():
        assert validate.REPOSITORY_MANIFEST_VALUES[key](value) == value
    for key, check in validate.INTEGRATION_MANIFEST_VALUES.items():
        assert check(manifest()[key]) == manifest()[key]
    assert integration._validated_domain(manifest()["domain"]) == DOMAIN  # noqa: SLF001
    integration._check_loadable_manifest(INTEGRATION, DOMAIN)  # noqa: SLF001
    assert [
        path.parent.name for path in ROOT.glob("custom_components/*/manifest.json")
    ] == [DOMAIN]
    assert (
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
        == manifest()["version"]
    )


def test_manifest_requires_nothing_that_core_has():
    """The rule of hassfest. Core pins the Modbus libraries too."""
    cores = {canonicalize_name(Requirement(r).name) for r in requires("homeassistant")}
    assert "pyserial" in cores
    for requirement in map(Requirement, manifest()["requirements"]):
        assert canonicalize_name(requirement.name) not in cores
        assert "modbus" not in requirement.name
