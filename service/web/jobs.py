"""A request, as the process that answers it sees it."""

import gc
import signal
import sys
from dataclasses import dataclass, replace
from functools import cache

from service.web.bodies import gunzip
from service.web.channel import Send
from service.web.formats import JSON
from service.web.operations import Compute, Operation, replying
from service.web.problems import Reply

# The caller need not wait while its request is freed. But the next one might, so only a short one is freed late.
_QUICKLY_FREED_BYTES = 1_000_000

_operation_of = cache(Operation.of)


def _end_process_after(processor_seconds: float) -> None:
    """The timer's signal is left unhandled, so it stops compiled code too. Zero turns the timer off."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, processor_seconds)


@dataclass(frozen=True)
class Job:
    path: str
    # Pickled by name, so it has to be at the top level of a module.
    compute: Compute
    content_type: str
    media_type: str
    # For a gzipped body, the most bytes that it may unpack to.
    unpack_to: int | None

    @property
    def imports(self) -> tuple[str, ...]:
        """What a worker needs for tables, and cannot be given before it is forked."""
        plain = _operation_of(self.path, self.compute).body_type == JSON and self.media_type.startswith(
            (JSON, "image/")
        )
        return () if plain else ("polars",)

    def run(self, processor_seconds: float, body: bytes, send: Send) -> None:
        """Sends the reply, and its body apart."""
        _end_process_after(processor_seconds)
        # Building a million rows would otherwise set off collections that take longer than the work.
        gc.disable()
        freed_later: list[object] = []
        reply = replying(lambda: self._answer(body, freed_later))
        _end_process_after(0)
        send(replace(reply, body=b""), reply.body)
        freed_later.clear()
        gc.enable()

    def _answer(self, body: bytes, freed_later: list[object]) -> Reply:
        operation = _operation_of(self.path, self.compute)
        content = body if self.unpack_to is None else gunzip(body, self.unpack_to)
        request = operation.read(content, self.content_type)
        if len(content) <= _QUICKLY_FREED_BYTES:
            freed_later.append(request)
        return operation.solve(request, self.media_type)
