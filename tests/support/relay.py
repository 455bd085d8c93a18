"""A go-between on loopback that makes Mosquitto behave as a stricter broker, or as a slow link."""

import socket
import threading
import time
from contextlib import suppress

CONNECT, CONNACK, PUBLISH, PUBACK, SUBSCRIBE, DISCONNECT = 1, 2, 3, 4, 8, 14


class Relay:
    """`judge` sees each packet's kind and body, and the connection's packets so far. True from it hangs up.

    `change` sees its kind, whether the client sent it, and the whole packet. It gives the bytes to pass on.
    """

    def __init__(self, port, judge=lambda *_: False, bytes_a_second=None, change=lambda *given: given[-1]):
        self._change = change
        self._server, self._judge, self._rate = socket.create_server(("127.0.0.1", 0)), judge, bytes_a_second
        self.port, self.connections = self._server.getsockname()[1], []
        threading.Thread(target=self._accept, args=[port], daemon=True).start()

    def _accept(self, port):
        with suppress(OSError):
            while True:
                ends, seen = (self._server.accept()[0], socket.create_connection(("127.0.0.1", port))), []
                self.connections.append(seen)
                for way in ((*ends, True), (*ends[::-1], False)):
                    threading.Thread(target=self._carry, args=[*way, seen], daemon=True).start()

    def _carry(self, source, target, from_client, seen):
        with suppress(OSError, IndexError), source, source.makefile("rb") as stream:
            while head := stream.read(2):
                while head[-1] & 128:
                    head += bytes([stream.read(1)[0]])
                body = stream.read(sum((byte & 127) << 7 * place for place, byte in enumerate(head[1:])))
                seen.append((head[0] >> 4, body))
                if self._judge(*seen[-1], seen):
                    source.shutdown(socket.SHUT_RDWR)
                    break
                time.sleep(len(body) / self._rate if self._rate else 0)
                target.sendall(self._change(head[0] >> 4, from_client, head + body))
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
