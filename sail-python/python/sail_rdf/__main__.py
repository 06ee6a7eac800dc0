"""The `sail` command."""

import signal
import sys

from ._sail import command


def main() -> None:
    # Python's own handler would only take note of Ctrl-C until the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command(["sail", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
