"""The `rwdisk` command, as the wheel installs it."""

import signal
import sys

from . import _native


def main() -> int:
    # The command handles Ctrl-C itself. Python's handler would only wait for it to return.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["rwdisk", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
