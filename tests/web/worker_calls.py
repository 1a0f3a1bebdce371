"""Calls for a worker, which imports them by name."""

import os


def echo(body, send):
    send(len(body), body)


def pid(_, send):
    send(os.getpid(), b"")
