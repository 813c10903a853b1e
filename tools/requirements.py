"""Print the packages that an installed Home Assistant's own manifests ask for."""

import ast
from collections.abc import Iterable
import json
from pathlib import Path
import sys
from typing import Any

import homeassistant
from homeassistant.const import BASE_PLATFORMS

CORE = Path(homeassistant.__file__).parent
INTEGRATION = Path(__file__).parent.parent / "custom_components" / "paperless_recorder"

# The usb integration imports hassio, without depending on it.
USED_BY_TESTS = ("hassio", "diagnostics", "http", "recorder", "repairs")
# The companion app's integration imports the last three, without depending on them.
NOTIFIERS = ("smtp", "mobile_app", "assist_pipeline", "camera", "cloud")
USED_BY_DEMO = ("hassio", "history", "logbook", "recorder")


def _default_integrations() -> set[str]:
    """Read them from the source: importing it needs the packages that we look for."""
    sets = [
        node.value
        for node in ast.parse((CORE / "bootstrap.py").read_text()).body
        if isinstance(node, ast.Assign)
        and ast.unparse(node.targets[0])
        in (
            "CORE_INTEGRATIONS",
            "DEFAULT_INTEGRATIONS",
            "LOGGING_AND_HTTP_DEPS_INTEGRATIONS",
        )
    ]
    names = {
        node.value
        for each in sets
        for node in ast.walk(each)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    }
    return names - {"sentry"} | set(BASE_PLATFORMS)


def _manifest(folder: Path) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads((folder / "manifest.json").read_text())
    return manifest


def requirements(domains: Iterable[str]) -> set[str]:
    """Return what this integration, these, and all their dependencies require."""
    pending = [INTEGRATION, *(CORE / "components" / domain for domain in domains)]
    seen, found = set(), set()
    while pending:
        if (folder := pending.pop()) not in seen:
            seen.add(folder)
            manifest = _manifest(folder)
            found.update(manifest.get("requirements", ()))
            pending += [
                CORE / "components" / d for d in manifest.get("dependencies", ())
            ]
    return found


if __name__ == "__main__":
    runs_for_real = sys.argv[1] != "minimum"
    wanted = (
        [*_default_integrations(), *USED_BY_DEMO]
        if runs_for_real
        else [*USED_BY_TESTS, *NOTIFIERS]
    )
    print(f"-c {(CORE / 'package_constraints.txt').as_uri()}")
    print(*sorted(requirements(wanted)), sep="\n")
