"""Redraw the manual's pictures: those of the examples, and the drawings of the method page.

python tools/gallery.py [NAME ...] [--out DIR]
"""

import argparse
import runpy
import sys
import time
from contextlib import chdir
from pathlib import Path

import matplotlib
import method_drawings
from PIL import Image

DOCS = Path(__file__).resolve().parent.parent / "docs"
EXAMPLES = {path.stem: path for path in sorted(DOCS.glob("examples/*.py"))}
DRAWINGS = {"idea": method_drawings.idea, "lattices": method_drawings.lattices}


def draw(name):
    """Write NAME.png in the current folder, with a palette so that it is small."""
    path = f"{name}.png"
    if name in DRAWINGS:
        DRAWINGS[name]().savefig(path)
    else:
        runpy.run_path(str(EXAMPLES[name]), run_name="__main__")
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def main():
    known = [*DRAWINGS, *EXAMPLES]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(known)}")
    parser.add_argument("--out", type=Path, default=DOCS / "pictures", metavar="DIR")
    arguments = parser.parse_args()
    if unknown := sorted({*arguments.names} - {*known}):
        parser.error(f"there is no picture {unknown[0]}; choose from {', '.join(known)}")
    del sys.argv[1:]  # An example would take them for its own.
    matplotlib.use("Agg")
    arguments.out.mkdir(parents=True, exist_ok=True)
    with chdir(arguments.out):
        for name in arguments.names or known:
            began = time.process_time()
            draw(name)
            print(f"{name}: {time.process_time() - began:.0f} s of processor time", flush=True)


if __name__ == "__main__":
    main()
