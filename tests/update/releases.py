"""The earlier releases, and installing them or today's integration."""

from dataclasses import dataclass
from io import BytesIO
import shutil
import subprocess
import tarfile

from tools.instance import DOMAIN, ROOT

INTEGRATION = f"custom_components/{DOMAIN}"


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    has_reports: bool = True
    has_alarm_list: bool = True
    """Whether it has ranges, acknowledgements and the blueprint's `recipients`."""
    installs_blueprints: bool = True

    def install(self, folder):
        """Put the release into a configuration folder, as its README said to."""
        paths = [INTEGRATION, *([] if self.installs_blueprints else ["blueprints"])]
        archive = subprocess.run(
            ["git", "archive", self.commit, *paths],
            cwd=ROOT,
            check=True,
            stdout=subprocess.PIPE,
        )
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")


RELEASES = [
    Release(
        "1.0.0",
        "07f855d",
        has_reports=False,
        has_alarm_list=False,
        installs_blueprints=False,
    ),
    Release("1.1.0", "f6869c0", has_alarm_list=False, installs_blueprints=False),
    Release("1.2.0", "ef30c50"),
]


def install_working_tree(folder):
    """Replace the integration's folder, and nothing else, as the Marketplace does."""
    shutil.rmtree(folder / INTEGRATION)
    shutil.copytree(ROOT / INTEGRATION, folder / INTEGRATION)


def blueprints_in(folder):
    """Return the texts of the integration's blueprints below a folder, by path."""
    return {
        path.relative_to(folder): path.read_text()
        for path in folder.glob(f"blueprints/*/{DOMAIN}/*.yaml")
    }


def edit_blueprints(folder):
    for path, text in blueprints_in(folder).items():
        (folder / path).write_text(text.replace("  name: ", "  name: Our own ", 1))
