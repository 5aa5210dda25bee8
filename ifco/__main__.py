"""The entry point of the `ifco` command."""

import io
import signal
import sys


def main() -> None:
    # A batch system's request to stop saves what was measured, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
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
