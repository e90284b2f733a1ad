"""The disk cache of live results. Whatever goes wrong here costs time and nothing else."""

import hashlib
import logging
import sqlite3
from functools import lru_cache
from pathlib import Path

import diskcache
import numpy as np
import pyarrow as pa

from mhrdash import settings
from mhrdash.results.internals import DATABASE_FILE, BytesOnly
from mhrdash.results.request import Request
from mhrdash.stats.arrays import Floats

FORMAT_VERSION = 1
_DIGEST_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("mhrdash")


class ResultCache:
    """A disk cache of estimates, with one entry for each request and method.

    An entry is a checksum, then the estimates as an Arrow tensor.
    """

    def __init__(self, folder: Path, megabytes: int) -> None:
        self._folder = folder / f"results-v{FORMAT_VERSION}"
        self._size_limit = megabytes * 2**20
        self._opened: diskcache.Cache | None = None
        self._warned = False

    def load(self, request: Request) -> Floats:
        """Returns as many units as are stored for all of the request's methods: possibly none."""
        try:
            with self._store() as store:  # closes this thread's connection afterwards
                columns = [_read(store, request.key(method)) for method in request.methods]
        except Exception as error:
            self._note(error)
            return request.nothing()
        units = min(len(column) for column in columns)
        return np.stack([column[:units] for column in columns], axis=1)

    def save(self, request: Request, estimates: Floats) -> None:
        """Stores `estimates` unless longer ones are stored. A kill leaves the old or the new."""
        try:
            with self._store() as store, store.transact():
                for column, method in enumerate(request.methods):
                    key = request.key(method)
                    if len(estimates) > len(_read(store, key)):
                        store.set(key, _encode(key, estimates[:, column]))
        except Exception as error:
            self._note(error)

    def _store(self) -> diskcache.Cache:
        if self._opened is None:
            # diskcache retries a locked database for a minute while opening. Find out sooner.
            self._folder.mkdir(parents=True, exist_ok=True)
            probe = sqlite3.connect(self._folder / DATABASE_FILE, timeout=1)
            try:
                probe.execute("BEGIN IMMEDIATE")
            finally:
                probe.close()
            self._opened = diskcache.Cache(
                str(self._folder),
                timeout=1,
                disk=BytesOnly,
                size_limit=self._size_limit,
                disk_min_file_size=2**30,  # values live in the database, under its transactions
            )
        return self._opened

    def _note(self, error: Exception) -> None:
        if not self._warned:
            self._warned = True
            _log.warning(
                "The cache in %s cannot be used (%s), so results are computed afresh. Delete that "
                "folder, or set MHRDASH_CACHE_DIR to a writable one, and restart.",
                self._folder,
                error,
            )


def _read(store: diskcache.Cache, key: str) -> Floats:
    stored = store.get(key)
    if not isinstance(stored, bytes):
        return np.empty((0, 2))
    digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    if digest != _checksum(key, payload):
        return np.empty((0, 2))
    return pa.ipc.read_tensor(pa.BufferReader(payload)).to_numpy()


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def _encode(key: str, estimates: Floats) -> bytes:
    sink = pa.BufferOutputStream()
    pa.ipc.write_tensor(pa.Tensor.from_numpy(np.ascontiguousarray(estimates)), sink)
    payload = sink.getvalue().to_pybytes()
    return _checksum(key, payload) + payload


_cache_in = lru_cache(maxsize=4)(ResultCache)


def user_cache() -> ResultCache:
    return _cache_in(settings.cache_dir(), settings.cache_megabytes())
