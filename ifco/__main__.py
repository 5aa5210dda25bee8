"""The entry point of the `ifco` command."""

import io
import sys

from ifco.tools.console.streams import guard_streams
from ifco.tools.supervisor.interrupts import stop_on_signals


def main() -> None:
    stop_on_signals()
    guard_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names the locale cannot spell
    try:
        from ifco.tools.cli.app import app
        from ifco.tools.supervisor.collector import collect_seldom

        collect_seldom()
        app(prog_name="ifco")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
