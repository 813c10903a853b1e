"""Build a zip to install by hand: the integration's folder, without its top level."""

from pathlib import Path
import sys
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

ROOT = Path(__file__).parent.parent
INTEGRATION = ROOT / "custom_components" / "paperless_recorder"
SHIPPED = {".js", ".json", ".png", ".py", ".ttf", ".txt", ".yaml"}


def build(folder: Path) -> Path:
    """Write the zip into a folder. The same sources give the same bytes."""
    folder.mkdir(parents=True, exist_ok=True)
    name = f"{INTEGRATION.name}.zip"
    files = {
        path.relative_to(INTEGRATION).as_posix(): path
        for path in sorted(INTEGRATION.rglob("*"))
        if path.suffix in SHIPPED
    }
    with ZipFile(folder / name, "w") as archive:
        for inside, path in (files | {"LICENSE": ROOT / "LICENSE"}).items():
            info = ZipInfo(inside)
            info.external_attr = 0o644 << 16
            archive.writestr(info, path.read_bytes(), ZIP_DEFLATED)
    return folder / name


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist"))
