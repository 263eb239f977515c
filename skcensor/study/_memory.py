"""Finished pieces of a study on disk. A file is a checksum and raw numbers, and never code."""

from __future__ import annotations

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from skcensor._validation import warn
from skcensor.exceptions import SkcensorWarning
from skcensor.study._moments import Moments

_CHECKSUM = hashlib.sha256().digest_size


class Store:
    """A directory that only the calling process touches, so workers need no shared disk."""

    def __init__(self, directory: Path) -> None:
        self.directory, self._has_warned = directory, False
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"memory must be a directory that can be written: {error}") from error

    @classmethod
    def open(cls, memory: Any) -> Store | None:
        """Return the store for a path or a joblib.Memory; None if nothing is to be kept."""
        if isinstance(memory, joblib.Memory):
            # Inside joblib's own directory, where Memory.clear() reaches it.
            memory = memory.store_backend and memory.store_backend.location
        if memory is None:
            return None
        if not isinstance(memory, str | os.PathLike):
            raise ValueError(f"memory must be a path, a joblib.Memory or None; got {memory!r}.")
        return cls(Path(memory).expanduser() / "skcensor-studies")

    def seed(self) -> int:
        """Return the seed of the studies here that were given none, drawing it the first time."""
        seed = self._load("seed")
        if seed is None:
            seed = os.urandom(16)
            self._save("seed", seed)
        return int.from_bytes(seed)

    def read(self, key: str) -> Moments | None:
        """Return a finished piece, or None if it is missing or damaged."""
        if (content := self._load(key)) is None:
            return None
        numbers, n_sums = np.frombuffer(content, "<f8"), len(Moments._fields) - 1
        columns = numbers[1:].reshape(int(numbers[0]), -1)
        return Moments._make([*columns[:, :n_sums].T, columns[:, n_sums:]])

    def write(self, key: str, moments: Moments) -> None:
        self._save(key, np.append(len(moments.n), np.column_stack(moments)).astype("<f8").tobytes())

    def _load(self, key: str) -> bytes | None:
        try:
            stored = (self.directory / key).read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM:]
        return content if stored[:_CHECKSUM] == _checksum(key, content) else None

    def _save(self, key: str, content: bytes) -> None:
        partial = self.directory / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(_checksum(key, content) + content)
            partial.replace(self.directory / key)
        except OSError as error:
            # A full disk must not cost the study itself.
            if not self._has_warned:
                self._has_warned = True
                warn(f"The study goes on, but its work is not being kept: {error}", SkcensorWarning)
        finally:
            with suppress(OSError):
                partial.unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
