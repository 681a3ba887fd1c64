"""python train.py model=lstm data=chbmit: the same as `seiztrain train`."""

import sys

from seiztrain.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["train", *sys.argv[1:]]))
