"""A stretch of network between the browser and a server on loopback, which a test can cut."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, port):
        self.port = port  # the server's. Another server's port is, to the browser, a restart.
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._lock, self._sockets, self._is_cut = threading.Lock(), set(), False
        self.uploads_may_pass = threading.Event()
        self.uploads_may_pass.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        with self._lock:
            self._is_cut = True
            for end in self._sockets:
                with suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self._is_cut = False

    def close(self):
        self.cut()
        self.uploads_may_pass.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                browser = self._listener.accept()[0]
                threading.Thread(target=self._join, args=(browser,), daemon=True).start()

    def _join(self, browser):
        with suppress(OSError), browser, socket.socket() as server:
            with self._lock:
                if self._is_cut:
                    return
                server.connect(("127.0.0.1", self.port))
                self._sockets |= {browser, server}
            back = threading.Thread(target=self._carry, args=(server, browser), daemon=True)
            back.start()
            self._carry(browser, server)
            back.join()
            with self._lock:
                self._sockets -= {browser, server}

    def _carry(self, source, target):
        with suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while chunk := source.recv(2**16):
                target.sendall(chunk)
                if chunk.startswith(b"PUT ") and not self.uploads_may_pass.is_set():
                    self.uploads_may_pass.wait()
                    break  # the server has the start, and never gets the rest
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)
