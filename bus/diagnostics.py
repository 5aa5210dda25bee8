"""Structured lines on standard error. `IFCO_LOG` sets the level; the default is `warning`."""

import os
import sys
from typing import Any

from ifco.bus.host import AgentError

LEVELS = {"debug": 10, "info": 20, "warning": 30, "error": 40}


def enabled(level: str) -> bool:
    return LEVELS[level] >= LEVELS.get(os.environ.get("IFCO_LOG", "").lower(), LEVELS["warning"])


def note(level: str, event: str, **fields: Any) -> None:
    if not enabled(level):
        return
    import structlog  # slow to import, and most runs log nothing

    # A logger of our own leaves the application's structlog configuration alone.
    logger = structlog.BoundLogger(
        structlog.PrintLogger(sys.stderr),
        [
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.dev.ConsoleRenderer(
                colors=False, exception_formatter=structlog.dev.plain_traceback
            ),
        ],
        {},
    )
    getattr(logger, level)(event, **fields)


def note_failure(error: BaseException) -> None:
    """The traceback behind an error whose message the user gets anyway."""
    where = {"agent": error.agent, "frame": error.frame} if isinstance(error, AgentError) else {}
    note("info", "failed", exc_info=error.__cause__ or error, **where)
