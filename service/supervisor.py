"""Keeping child processes alive, and no longer than their parent."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable

GRACE_SECONDS = 25
_log = logging.getLogger(__name__)


def worker_command(*arguments: str) -> list[str]:
    # -P keeps a folder called `workers` in the current directory from being run instead.
    return [sys.executable, "-P", "-m", "workers", *arguments]


def start_child(command: list[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen([*command, "--child"], stdin=subprocess.PIPE)


def when_parent_lets_go(action: Callable[[], object]) -> None:
    """In a child, act when the pipe from its parent closes, as it does even on kill -9."""

    def wait() -> None:
        while os.read(0, 1024):
            pass
        action()

    threading.Thread(target=wait, daemon=True).start()


def stop_children(children: list[subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + GRACE_SECONDS
    for child in children:
        if child.stdin:
            child.stdin.close()
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def supervise(commands: list[list[str]], stop: threading.Event) -> None:
    """Run the commands until told to stop, starting again any that ends."""
    children = [start_child(command) for command in commands]
    while not stop.wait(0.5):
        for index, child in enumerate(children):
            if child.poll() is not None and not stop.wait(0.5):
                _log.error(
                    "Process %d ended with status %d; starting another.",
                    child.pid,
                    child.returncode,
                )
                stop_children([child])
                children[index] = start_child(commands[index])
    stop_children(children)
