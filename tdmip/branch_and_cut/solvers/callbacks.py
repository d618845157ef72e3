"""An exception that passed through a solver would lose its state, so it is held until the run has ended."""

from collections.abc import Callable
from typing import Any


class CallbackGuard:
    def __init__(self) -> None:
        self._raised: BaseException | None = None

    @property
    def has_failed(self) -> bool:
        """If so, the solver must be told to stop, and nothing that it concludes may be used."""
        return self._raised is not None

    def call(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """The action's result; None if it raises, or if an earlier one has."""
        try:
            return None if self.has_failed else action(*arguments)
        except BaseException as raised:
            self._raised = raised
            return None

    def raise_held(self) -> None:
        if self._raised is not None:
            raise self._raised
