"""What the scripts that regenerate a paper's figure share."""

import argparse

import matplotlib
from matplotlib.figure import Figure


def parse_arguments(description: str, default_output: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", default=default_output, metavar="FILE", help="a .png, .pdf or .svg")
    parser.add_argument("--quick", action="store_true", help="a small size")
    matplotlib.rcParams["font.size"] = 8
    return parser.parse_args()


def save(figure: Figure, path: str) -> None:
    figure.savefig(path, dpi=200)
    print(f"Wrote {path}.")
