"""The Python end of the pipes to the server. ../frames.ts describes the protocol."""

import _thread
import collections
import io
import json
import os
import signal
import struct
import sys
import threading
import time
from typing import Any, Deque, Dict, Tuple

MARK = b'\0hgweb-ts frames\0'
HEADER = struct.Struct('>cI')
PULSE_SECONDS = 1
ROLLBACK_SECONDS = 5

Message = Dict[str, Any]


class Frame:
    JOB = b'j'
    BODY = b'b'
    MORE = b'm'
    STOP = b's'

    BEGUN = b'B'
    HEAD = b'H'
    DATA = b'D'
    COMMITTED = b'C'
    TEMPORARY = b'T'
    PULSE = b'P'
    END = b'E'


class ServerGoneError(Exception):
    """The server has closed its ends of the pipes."""


def as_bytes(text: str) -> bytes:
    """In a message, a string has one character for each byte."""
    return text.encode('latin-1')


def as_path(text: str) -> bytes:
    """The server sends a path as UTF-8, but on Windows Mercurial expects the system's code page."""
    return os.fsencode(as_bytes(text).decode(errors='replace')) if os.name == 'nt' else as_bytes(text)


class Channel:
    """Takes over the standard streams, so that Mercurial and its hooks cannot read or corrupt frames."""

    def __init__(self) -> None:
        sys.stdout.flush()
        self._input = os.fdopen(os.dup(0), 'rb')
        self._output = os.fdopen(os.dup(1), 'wb', buffering=1 << 17)
        with open(os.devnull, 'rb') as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._output.write(MARK)
        self._early: Deque[Tuple[bytes, bytes]] = collections.deque()
        self._writing = threading.Lock()
        self._busy = False
        threading.Thread(target=self._watch_server, daemon=True).start()

    def _read(self) -> Tuple[bytes, bytes]:
        header = self._input.read(HEADER.size)
        if len(header) < HEADER.size:
            raise ServerGoneError
        kind, length = HEADER.unpack(header)
        payload = self._input.read(length)
        if len(payload) < length:
            raise ServerGoneError
        return kind, payload

    def receive(self, *kinds: bytes) -> Tuple[bytes, bytes]:
        """The next frame of one of these kinds. Frames of other kinds are queued for a later call."""
        for frame in self._early:
            if frame[0] in kinds:
                self._early.remove(frame)
                return frame
        while True:
            frame = self._read()
            if frame[0] in kinds:
                return frame
            self._early.append(frame)

    def next_job(self) -> Message:
        """Whatever the last job left unread is dropped."""
        self._busy = False
        self._early.clear()
        kind = None
        while kind != Frame.JOB:
            kind, payload = self._read()
        self._busy = True
        self.send(Frame.BEGUN)
        job: Message = json.loads(payload.decode())
        return job

    def send(self, kind: bytes, payload: bytes = b'', *, flush: bool = True) -> None:
        try:
            with self._writing:
                self._output.write(HEADER.pack(kind, len(payload)))
                self._output.write(payload)
                if flush:
                    self._output.flush()
        except OSError as fault:
            raise ServerGoneError from fault

    def tell(self, kind: bytes, message: Message, *, flush: bool = True) -> None:
        self.send(kind, json.dumps(message).encode(), flush=flush)

    def _watch_server(self) -> None:
        """Detects the server's death during a job, such as a wait for a hook. An idle process sees its input end."""
        try:
            while True:
                time.sleep(PULSE_SECONDS)
                if self._busy:
                    self.send(Frame.PULSE)
        except ServerGoneError:
            interrupt_with_hooks()
            time.sleep(ROLLBACK_SECONDS)
            os._exit(1)


def interrupt_with_hooks() -> None:
    """The server gives each Mercurial a process group of its own."""
    if hasattr(os, 'killpg'):
        os.killpg(0, signal.SIGTERM)
    else:
        _thread.interrupt_main()  # On Windows a signal would end it with no rollback.


class Body(io.RawIOBase):
    """A request's body. One that the client has cut short simply ends early."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._rest = memoryview(b'')
        self._ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest and not self._ended:
            self._rest = memoryview(self._channel.receive(Frame.BODY)[1])
            self._ended = not self._rest
        length = min(len(buffer), len(self._rest))
        buffer[:length] = self._rest[:length]
        self._rest = self._rest[length:]
        return length
