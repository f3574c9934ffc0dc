"""A loopback server that misbehaves as a test tells it to."""

import threading
import traceback
from contextlib import contextmanager

from benchmarks.server import Handler, serving


class Scripted(Handler):
    """`server.plan` holds what happens to the next requests, and `server.always` to the rest.

    Each is None for a sound answer, a status, or a function of the handler, which returns true if
    it has dealt with the request.
    """

    cut_after = midway = None

    def do_GET(self):
        server = self.server
        server.seen.append((self.path, self.headers))
        self.cut_after = self.midway = None
        step = server.plan.pop(0) if server.plan else server.always
        if isinstance(step, int):
            self.send_error(step, f"no {self.path}")  # as servers do, it quotes the request
        elif not (step and step(self)):
            super().do_GET()

    def send_head(self, status, headers):
        self.close_connection |= "Content-Length" in self.server.hidden
        super().send_head(status, {k: v for k, v in headers.items() if k not in self.server.hidden})

    def send_part(self, path, part):
        if self.cut_after is not None:
            part, self.close_connection = part[: self.cut_after], True
        super().send_part(path, part[: len(part) // 4])
        if self.midway:
            self.midway()
        super().send_part(path, part[len(part) // 4 :])


def hang_up(handler):
    handler.close_connection = True
    return True


def cut_after(size):
    return lambda handler: setattr(handler, "cut_after", size)


def midway(action):
    return lambda handler: setattr(handler, "midway", action)


def stall(handler):
    handler.server.stalled.set()
    handler.server.go_on.wait(60)


@contextmanager
def scripted(folder):
    with serving(folder, handler=Scripted) as server:
        server.plan, server.always, server.seen, server.hidden = [], None, [], ()
        server.stalled, server.go_on = threading.Event(), threading.Event()
        try:
            yield server
        finally:
            server.go_on.set()


def all_that_shows(error):
    """An error's text, and that of every error behind it, also one that `from None` hides."""
    if error is None:
        return ""
    own = "".join(traceback.format_exception_only(error)) + repr(error) + repr(vars(error))
    return own + all_that_shows(error.__cause__) + all_that_shows(error.__context__)
