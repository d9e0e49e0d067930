"""Runs the demo, and saves the top of its report as the picture of docs/reports.md.

Run: python benchmarks/demo_picture.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from chromium import chromium, load
from PIL import Image

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "demo.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        study = Path(scratch, "demo")
        subprocess.run([sys.executable, "-m", "asktell_imfwa", "demo", study], check=True)
        page = browser.new_page(viewport={"width": 1100, "height": 800}, device_scale_factor=1.5)
        load(page, study / "report.html")
        box = page.locator("#alternatives").bounding_box()
        top = {"x": 0, "y": 0, "width": 1100, "height": box["y"] + box["height"] + 10}
        page.screenshot(path=PICTURE, full_page=True, clip=top)
    # A palette makes the file much smaller, and the picture has few colours.
    Image.open(PICTURE).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
        PICTURE, optimize=True
    )
    print(f"{PICTURE}: {PICTURE.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
