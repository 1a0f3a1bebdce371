"""A process that runs one call at a time, and can be stopped at any moment.

The usual pools cannot do this job. anyio's starts a new interpreter inside the next call after each stop. The
standard library's breaks whole when a worker is stopped, and Pebble's when an idle one dies. All three pickle a
large body, which copies it while holding the interpreter lock.
"""

import asyncio
import importlib
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from multiprocessing.util import Finalize
from typing import Any

from service.web.channel import Bytes, Call, Channel, Send, answer_calls

PRELOAD = "service.preload"
# Forking is unsafe on macOS, and Windows has none. There a worker takes as long to start as the service.
_CONTEXT: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")


def start_fork_server() -> None:
    """Returns at once, while the fork server does its imports. It is started only once."""
    if sys.platform == "linux":
        from multiprocessing import forkserver

        _CONTEXT.set_forkserver_preload([PRELOAD])
        forkserver.ensure_running()


def ignore_signals() -> None:
    """The server decides when its workers end: a signal to the whole group must not cut a job short."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)


def when_orphaned(action: Callable[[], object]) -> None:
    """Act as soon as the process that started this one through multiprocessing ends, if there is one."""

    def watch(parent: BaseProcess) -> None:
        wait([parent.sentinel])
        action()

    if parent := multiprocessing.parent_process():
        threading.Thread(target=watch, args=[parent], daemon=True).start()


def _work(connection: socket.socket, niceness: int) -> None:
    ignore_signals()
    when_orphaned(partial(os._exit, 1))
    importlib.import_module(PRELOAD)
    if hasattr(os, "nice"):
        os.nice(niceness)
    with suppress(EOFError, OSError):
        answer_calls(connection)


def _import(module: str, _: bytes, send: Send) -> None:
    importlib.import_module(module)
    send(None, b"")


def _kill(process: BaseProcess) -> None:
    """If it ended long ago, its id may now be another's."""
    if process.is_alive():
        process.kill()


class WorkerLostError(Exception):
    """The process ended, or could not be started."""


class Worker:
    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._starting: asyncio.Task[None] | None = None
        self._channel: Channel | None = None
        self._kill: Callable[[], object] = lambda: None
        self._imported: set[str] = set()

    @property
    def ready(self) -> bool:
        return bool(self._starting and self._starting.done() and self._channel and self._channel.is_open)

    async def prepare(self, *modules: str) -> None:
        """Wait for the process to be running, with these modules imported."""
        if not self.ready:
            await asyncio.shield(self._starting if self._starting and not self._starting.done() else self._restart())
        for module in set(modules) - self._imported:
            await self.run(partial(_import, module), b"")
            self._imported.add(module)

    async def run(self, call: Call, body: Bytes) -> tuple[Any, list[bytes]]:
        """What `call` sends back, with its content in pieces. Cancelling this stops the process."""
        if self._channel is None:
            raise WorkerLostError
        try:
            await self._channel.send(call, body)
            return await self._channel.receive()
        except BaseException as error:
            self._restart()
            if isinstance(error, EOFError | OSError):
                raise WorkerLostError from None
            raise

    def close(self) -> None:
        self._kill()
        if self._starting:
            self._starting.cancel()
        if self._channel:
            self._channel.close()
        self._starting = self._channel = None
        self._imported.clear()

    def _restart(self) -> asyncio.Task[None]:
        self.close()
        self._starting = asyncio.create_task(self._start())
        return self._starting

    async def _start(self) -> None:
        """A failure is left for the next call to report."""
        with suppress(EOFError, OSError):
            self._channel = await Channel.over(await asyncio.to_thread(self._launch))
            await self._channel.receive()

    def _launch(self) -> socket.socket:
        """Blocks until the fork server has done its imports."""
        start_fork_server()
        ours, theirs = socket.socketpair()
        with theirs:
            process = _CONTEXT.Process(target=_work, args=(theirs, self._niceness))
            process.start()
        # At exit multiprocessing waits for its children, after it has run these.
        self._kill = Finalize(self, _kill, (process,), exitpriority=0)
        return ours
