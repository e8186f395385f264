"""Answers one request of the wire protocol with Mercurial's own server, so that its locks and hooks apply."""

import binascii
import contextlib
import gc
import io
import sys
import traceback
from typing import Any, Dict, Iterable, Iterator, List, Optional, Tuple

from mercurial import wireprotoserver
from mercurial.hgweb import common, hgweb_mod

from . import journals
from .channel import Body, Channel, Frame, Message, ServerGoneError, as_bytes
from .hooks import HookWatch
from .repositories import Opened, Repositories, RewrittenError
from .settings import Surroundings, changed
from .shallow import guard_shallow_clones, served_view

CHUNK_SIZE = 1 << 16
CHUNKS_AHEAD = 4
ALLOW_LISTS = (b'allow_read', b'allow-push', b'allow_push')
MEDIA_TYPE = 'application/mercurial-0.1'


class AsMember:
    """Wraps a request context, so that an allow list that names one of the user's groups also names the user."""

    def __init__(self, context: Any, user: bytes, groups: List[bytes]) -> None:
        self._context = context
        self._user = user
        self._groups = groups

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def configlist(self, section: bytes, name: bytes, *more: Any, **options: Any) -> Any:
        names = self._context.configlist(section, name, *more, **options)
        is_member = section == b'web' and name in ALLOW_LISTS and any(group in names for group in self._groups)
        return [*names, self._user] if is_member else names


class Application(hgweb_mod.hgweb):  # type: ignore[misc]
    """hgweb for one state of a repository."""

    def __init__(self, repo: Any) -> None:
        super().__init__(repo)
        self.view = hgweb_mod.getwebview(repo)
        self.may_push = False
        self.groups: List[bytes] = []
        self.has_written = False

    @contextlib.contextmanager
    def _obtainrepo(self) -> Iterator[Any]:
        """The server decides when to reopen the repository. hgweb's own check misses a change within one second."""
        yield self.view

    def check_perm(self, context: Any, request: Any, operation: Optional[bytes]) -> None:
        """A batch, or an extension's command, may contain a write that the server has not authorized."""
        if self.groups and request.remoteuser:
            context = AsMember(context, request.remoteuser, self.groups)
        super().check_perm(context, request, operation)
        if operation not in (None, b'pull'):
            if not self.may_push:
                raise common.ErrorResponse(common.HTTP_UNAUTHORIZED, b'push not authorized')
            self.has_written = True


def application_of(opened: Opened) -> Any:
    if opened.application is None:
        guard_shallow_clones()
        if served_view(opened.repo).changelog.filteredrevs:
            # Mercurial itself would stream hidden changesets.
            opened.repo.ui.setconfig(b'server', b'uncompressed', b'no', b'hgweb-ts')
        opened.application = Application(opened.repo)
        opened.note_settings()
    return opened.application


class Reply:
    """Sends a response in chunks, staying only a few chunks ahead of the client."""

    def __init__(self, channel: Channel, hooks: HookWatch) -> None:
        self._channel = channel
        self._hooks = hooks
        self._head: Message = {}
        self._sent = 0

    @property
    def has_begun(self) -> bool:
        return bool(self._head)

    def start_response(self, status: str, headers: List[Tuple[str, str]], _fault: Any = None) -> None:
        types = [value for name, value in headers if name.lower() == 'content-type']
        self._head = {'status': status, 'type': types[0] if types else MEDIA_TYPE}

    def send(self, chunk: bytes, *, last: bool) -> bool:
        """False if the client wants no more."""
        if self._sent == 0:
            self._channel.tell(Frame.HEAD, dict(self._head, hook=self._hooks.culprit), flush=False)
        if self._sent >= CHUNKS_AHEAD and self._channel.receive(Frame.MORE, Frame.STOP)[0] == Frame.STOP:
            return False
        self._sent += 1
        self._channel.send(Frame.DATA, chunk, flush=not last)
        return True

    def refuse(self, status: str, text: bytes) -> None:
        self.start_response(status, [])
        self.send(text, last=True)


def in_chunks(pieces: Iterable[bytes]) -> Iterator[Tuple[bytes, bool]]:
    """Yields each chunk, and whether it is the last."""
    held = bytearray()
    for piece in pieces:
        held += piece
        while len(held) >= CHUNK_SIZE:
            yield bytes(held[:CHUNK_SIZE]), False
            del held[:CHUNK_SIZE]
    yield bytes(held), True


def wsgi_environ(channel: Channel, variables: Dict[bytes, bytes], job: Message) -> Dict[bytes, Any]:
    # Mercurial would mistake these inherited variables for parts of the request.
    inherited = {name: value for name, value in variables.items() if not name.startswith((b'HTTP_', b'REPO_NAME'))}
    environ: Dict[bytes, Any] = changed(inherited, {**job['variables'], **job['wsgi']})
    environ.update(
        {
            b'wsgi.input': io.BufferedReader(Body(channel), CHUNK_SIZE) if job['hasBody'] else io.BytesIO(),
            b'wsgi.errors': sys.stderr,
            b'wsgi.version': (1, 0),
            b'wsgi.multithread': False,
            b'wsgi.multiprocess': True,
            b'wsgi.run_once': False,
            b'wsgi.url_scheme': b'https' if environ[b'HTTPS'] == b'on' else b'http',
        }
    )
    return environ


def run(opened: Opened, environ: Dict[bytes, Any], reply: Reply, job: Message) -> bool:
    """Answers the request. Returns whether the open repository can be reused for the next request."""
    application = application_of(opened)
    # Only now, as opening the repository has loaded its extensions, which may add commands.
    if not wireprotoserver.iscmd(as_bytes(job['command'])):
        reply.refuse('400 unknown command', b'')
        return True
    application.may_push = job['mayPush']
    application.groups = [as_bytes(name) for name in job['groups']]
    with contextlib.closing(application(environ, reply.start_response)) as pieces:
        for chunk, last in in_chunks(pieces):
            if not application.has_written:
                opened.assert_intact()
            if not reply.send(chunk, last=last):
                return False
    return not application.has_written and not opened.may_be_altered()


def failure_of(fault: Exception, reply: Reply) -> Message:
    if isinstance(fault, RewrittenError):
        return {'rewritten': True}
    # Mercurial raises these for an argument that is missing, or is not the node it should be.
    if type(fault) in (KeyError, binascii.Error) and not reply.has_begun:
        reply.refuse('400 Bad Request', b'0\nan argument is missing or malformed\n')
        return {}
    return {'failure': traceback.format_exc()}


def answer(
    channel: Channel, repositories: Repositories, surroundings: Surroundings, hooks: HookWatch, job: Message
) -> Message:
    hooks.culprit = None
    reply = Reply(channel, hooks)
    opened = None
    outcome: Message = {}
    try:
        opened = repositories.take(job['repository'])
        surroundings.reset(job['variables'])
        if run(opened, wsgi_environ(channel, surroundings.variables, job), reply, job):
            repositories.give_back(job['repository'], opened)
    except ServerGoneError:
        raise
    except Exception as fault:
        outcome = failure_of(fault, reply)
    if opened and opened.holds_a_lock():
        gc.collect()  # An abandoned response may still refer to the lock.
    abandoned = bool(opened and journals.end_job(opened.repo))
    unfit = abandoned or repositories.is_mixed or bool(opened and opened.holds_a_lock())
    return dict(outcome, unfit=unfit, abandoned=abandoned)
