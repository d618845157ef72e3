"""Exit statuses."""

from tdmip.problem.result import Result, StopReason

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2
INTERRUPTED = 130
"""After Ctrl-C or SIGTERM."""


def exit_status(result: Result) -> int:
    if result.stop_reason == StopReason.INTERRUPTED:
        return INTERRUPTED
    return SUCCESS if result.routes else FAILURE
