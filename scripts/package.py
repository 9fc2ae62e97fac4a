"""Zip the package for spark-submit's --py-files:  python scripts/package.py mpc_cc.zip"""

import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def write_zip(target: Path) -> None:
    """Compiled files stay behind: they suit this host, and not the executors."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted((ROOT / "mpc_cc").rglob("*")):
            if "__pycache__" not in path.parts:
                archive.write(path, path.relative_to(ROOT))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_zip(Path(sys.argv[1]))
