"""Carries pickled messages between a node and its worker. Large things cross once."""

from __future__ import annotations

import io
import itertools
import os
import pickle
import queue
import socket
import struct
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Any

import numpy as np

from miwf_ros.information.task import Task
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.workers import Kept

# An instance of these crosses once, in either direction. From then on only its key does, so each end always gets the
# same object, with its caches. The worker holds its copy for as long as the node's lives.
RESIDENT = (OccupancyMap, GridSpace, ConfigurationSpace, Task, Kept)
HEARTBEAT = 0.5  # Seconds of silence after which the worker says that it is alive.
_LARGE = 65_536  # Bytes. Such an array is not copied into the pickle, which would hold the interpreter.
_HEADER = struct.Struct("=QQ")  # The size of the pickle, and the number of large arrays.
_SIZE = struct.Struct("=Q")

Key = tuple[int, int]  # The process that sent the resident first, and a serial number.
Recipe = tuple[object, Callable[[], object]]  # What pickle may not manage, and how the worker makes its own.


class Kind(Enum):
    """A message is a kind, a subject and a body."""

    RUN = auto()  # To the worker: a job's number, and the job.
    CANCEL = auto()  # A job's number.
    FORGET = auto()  # A resident's key.
    DONE = auto()  # To the node: a job's number, and its result.
    FAILED = auto()  # A job's number, and why.
    ALIVE = auto()


class Link:
    """One end of the socket. A thread does the writing, so that nobody waits for the other end."""

    def __init__(self, connection: socket.socket, is_worker: bool, recipes: Sequence[Recipe] = ()) -> None:
        self._connection = connection
        self._is_worker = is_worker
        self._recipes = {id(thing): make for thing, make in recipes}
        self._residents: dict[Key, Callable[[], Any]] = {}  # Each gives the object.
        self._keys: dict[int, Key] = {}  # By `id`.
        self._serial = itertools.count()
        self._packing = threading.Lock()  # A resident must be on its way before another message names it.
        self._outbox: queue.SimpleQueue[list[Any] | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def send(self, kind: Kind, subject: int, body: object) -> None:
        """If the body cannot be pickled it raises, and nothing is sent."""
        with self._packing:
            newcomers: dict[Key, object] = {}
            large: list[memoryview] = []

            def is_small(buffer: pickle.PickleBuffer) -> bool:
                if buffer.raw().nbytes < _LARGE:
                    return True
                large.append(buffer.raw())
                return False

            stream = io.BytesIO()
            pickler = _Pickler(stream, protocol=5, buffer_callback=is_small)
            pickler.reduce = lambda thing: self._reduce(thing, newcomers)
            pickler.dump((kind, subject, body))
            for key, thing in newcomers.items():
                self._register(key, thing)
            self._outbox.put(_framed(stream.getvalue(), large))

    def notify(self, kind: Kind, subject: int | Key) -> None:
        """Send a message with no body. It takes no lock, so the garbage collector may call it."""
        self._outbox.put(_framed(pickle.dumps((kind, subject, None))))

    def receive(self) -> tuple[Kind, Any, Any]:
        """Wait for a message. It raises EOFError or OSError once the other end has gone."""
        size, count = _HEADER.unpack(self._read(_HEADER.size))
        sizes = self._read(count * _SIZE.size)
        pickled = self._read(size)
        large = [self._read(size) for (size,) in _SIZE.iter_unpack(sizes)]
        unpickler = _Unpickler(io.BytesIO(pickled), buffers=large)
        unpickler.link = self
        return unpickler.load()

    def admit(self, key: Key, make: Callable[..., object], arguments: tuple[Any, ...]) -> object:
        """Make a resident that has just crossed."""
        thing = make(*arguments)
        self._register(key, thing)
        return thing

    def recall(self, key: Key) -> Any:
        """A resident that has crossed before."""
        return self._residents[key]()

    def forget(self, key: Key) -> None:
        """Let go of the worker's copy."""
        del self._keys[id(self.recall(key))]
        del self._residents[key]

    def close(self) -> None:
        """Call it once the other end has gone."""
        self._outbox.put(None)
        self._writer.join()
        self._connection.close()

    def _reduce(self, thing: object, newcomers: dict[Key, object]) -> Any:
        if key := self._keys.get(id(thing)):
            return Link.recall, (key,)
        if make := self._recipes.get(id(thing)):
            recipe: Any = make, ()
        elif isinstance(thing, Kept):
            recipe = thing.__reduce__()
        elif isinstance(thing, RESIDENT):
            state = vars(thing).copy()
            state.pop("smoother", None)  # A task's caches cannot be pickled, and it makes them again.
            recipe = _rebuilt, (type(thing), state)
        else:
            return NotImplemented
        key = os.getpid(), next(self._serial)
        newcomers[key] = thing
        return Link.admit, (key, *recipe)

    def _register(self, key: Key, thing: object) -> None:
        address = id(thing)
        self._keys[address] = key
        if self._is_worker or address in self._recipes:
            self._residents[key] = lambda: thing
            return

        def on_death(_: object) -> None:
            del self._keys[address], self._residents[key]
            self.notify(Kind.FORGET, key)

        self._residents[key] = weakref.ref(thing, on_death)

    def _write(self) -> None:
        with suppress(OSError):
            while parts := self._next_parts():
                for part in parts:
                    self._connection.sendall(part)

    def _next_parts(self) -> list[Any] | None:
        try:
            return self._outbox.get(timeout=HEARTBEAT if self._is_worker else None)
        except queue.Empty:
            return _framed(pickle.dumps((Kind.ALIVE, 0, None)))

    def _read(self, size: int) -> memoryview:
        rest = whole = np.empty(size, np.uint8).data  # A bytearray would be cleared first, holding the interpreter.
        while rest:
            count = self._connection.recv_into(rest, 0, socket.MSG_WAITALL)
            if not count:
                raise EOFError
            rest = rest[count:]
        return whole


def _framed(pickled: bytes, large: Sequence[memoryview] = ()) -> list[Any]:
    """The pieces to write. They are few, since after each the writing thread takes the interpreter again."""
    sizes = [_SIZE.pack(len(buffer)) for buffer in large]
    return [b"".join([_HEADER.pack(len(pickled), len(large)), *sizes, pickled]), *large]


def _rebuilt(kind: type, state: dict[str, Any]) -> object:
    thing: object = object.__new__(kind)
    vars(thing).update(state)
    return thing


class _Pickler(pickle.Pickler):
    reduce: Callable[[object], Any]

    def reducer_override(self, thing: object) -> Any:
        return self.reduce(thing)


class _Unpickler(pickle.Unpickler):
    """Binds the methods of `Link` that a pickle names to the link that receives it."""

    link: Link

    def find_class(self, module: str, name: str) -> Any:
        if module == __name__ and name.startswith("Link."):
            return getattr(self.link, name.removeprefix("Link."))
        return super().find_class(module, name)
