"""Remake docs/report.png from made-up people: python -m scripts.report_picture

It needs Chromium or Chrome on the PATH, and the dev extra.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from notebooks import people

PICTURE = Path(__file__).parent.parent / "docs" / "report.png"
WINDOW = "1000,880"


def chromium(profile: Path) -> list[str] | None:
    """A command for a headless browser that stays off the network, if there is one."""
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (browser := next(found, None)) is None:
        return None
    return [
        browser,
        *["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
        *["--disable-background-networking", "--disable-component-update"],
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={profile}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]


def main(folder: Path) -> None:
    browser = chromium(folder / "profile") or sys.exit("this needs Chromium on the PATH")
    records = people.records(300)
    records.drop(columns="entity").to_csv(folder / "people.csv", index=False)
    people.scored_pairs(records).to_csv(folder / "pairs.csv", index=False)
    cluster = "cluster pairs.csv --vertices people.csv -o out.csv --certify --report report.html"
    subprocess.run([sys.executable, "-m", "mpc_cc", *cluster.split()], cwd=folder, check=True)
    shot = [f"--window-size={WINDOW}", "--hide-scrollbars", f"--screenshot={PICTURE}"]
    page = (folder / "report.html").as_uri()
    subprocess.run([*browser, *shot, page], check=True, capture_output=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
