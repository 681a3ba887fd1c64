"""Download CHB-MIT or the Bonn segments, or complete and check an earlier download."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("dataset", choices=["chbmit", "bonn"])
    parser.add_argument(
        "--cases",
        nargs="+",
        metavar="CASE",
        help="such as chb01 chb02, or Bonn's sets, such as A E (default: all; CHB-MIT is 42.6 GB)",
    )
    parser.add_argument(
        "--root", type=Path, metavar="DIR", help="where to put it (default: where training looks)"
    )
    parser.add_argument("--url", help="a mirror to download from")


def run(args: Namespace) -> None:
    from seiztrain.datasets import bonn, chbmit_download
    from seiztrain.datasets.chbmit_selection import Selection
    from seiztrain.datasets.entries import as_names
    from seiztrain.datasets.folders import as_root, default_root

    root = as_root(args.root) if args.root else default_root(args.dataset)
    if args.dataset == "chbmit":
        chbmit_download.download(root, Selection.of(args.cases), args.url, verify=True)
    else:
        sets = bonn.parse_classes(as_names(args.cases) or "ABCDE")
        bonn.download_sets(root, "".join(sets), args.url)
    print(root)
