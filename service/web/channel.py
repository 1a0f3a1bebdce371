"""Messages between the serving process and a worker: a small pickled head, and content that is never pickled."""

import asyncio
import pickle
import socket
import struct
from collections.abc import Callable
from typing import Any, Self

PIECE_BYTES = 256_000
_SIZES = struct.Struct("!QQ")

Bytes = bytes | bytearray
Send = Callable[[object, bytes], None]
# What a worker runs. It is given the content, and sends one answer.
Call = Callable[[bytes, Send], None]


def _opening(head: object, content: Bytes) -> bytes:
    """Everything up to the end of the first piece. Each write wakes the other side, so most messages take one."""
    pickled = pickle.dumps(head)
    return b"".join([_SIZES.pack(len(pickled), len(content)), pickled, content[:PIECE_BYTES]])


def answer_calls(connection: socket.socket) -> None:
    """The worker's end. It says that it is ready, then calls each head with its content until the other end closes."""
    incoming = connection.makefile("rb")

    def read(size: int) -> bytes:
        if len(data := incoming.read(size)) < size:
            raise EOFError
        return data

    def send(head: object, content: bytes) -> None:
        connection.sendall(_opening(head, content))
        if len(content) > PIECE_BYTES:
            connection.sendall(memoryview(content)[PIECE_BYTES:])

    send(None, b"")
    while True:
        head_size, content_size = _SIZES.unpack(read(_SIZES.size))
        pickle.loads(read(head_size))(read(content_size), send)


class Channel:
    """The serving process's end. Content goes in pieces, between other work, and is never copied whole."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @classmethod
    async def over(cls, connection: socket.socket) -> Self:
        return cls(*await asyncio.open_connection(sock=connection, limit=PIECE_BYTES))

    @property
    def is_open(self) -> bool:
        """False from when the event loop sees the worker end."""
        return not (self._reader.at_eof() or self._writer.is_closing())

    def close(self) -> None:
        self._writer.transport.abort()

    async def send(self, call: Call, content: Bytes) -> None:
        """Each piece is a copy, as a view would stop the owner from emptying the content when a request is given up."""
        await self._write(_opening(call, content))
        for start in range(PIECE_BYTES, len(content), PIECE_BYTES):
            # A fast reader never makes a write wait, and nothing else would be served meanwhile.
            await asyncio.sleep(0)
            await self._write(content[start : start + PIECE_BYTES])

    async def receive(self) -> tuple[Any, list[bytes]]:
        read = self._reader.readexactly
        head_size, content_size = _SIZES.unpack(await read(_SIZES.size))
        head = pickle.loads(await read(head_size))
        return head, [await read(min(left, PIECE_BYTES)) for left in range(content_size, 0, -PIECE_BYTES)]

    async def _write(self, data: Bytes) -> None:
        if self._writer.is_closing():
            raise EOFError
        self._writer.write(data)
        await self._writer.drain()
