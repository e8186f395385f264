"""The repositories that a process keeps open between requests."""

import collections
import gc
import os
from typing import Any, Callable, Dict, Optional, Tuple

from mercurial import encoding, error, extensions

from . import journals
from .channel import Channel, Frame, Message, as_path
from .settings import Surroundings, override

try:
    from mercurial.repo.factory import repository
except ImportError:  # Before Mercurial 7.2.
    from mercurial.hg import repository

KEPT_OPEN = 16
# The transactions of `unbundle` and `pushkey`. Changesets that a hook commits afterwards are not part of the push.
PUSH_TRANSACTIONS = (b'serve', b'bookmarks', b'pushkey-phase', b'pushkey-obsolete')


class RewrittenError(Exception):
    """A strip or a rollback has changed what was being read."""


def open_repository(ui: Any, root: bytes) -> Any:
    repo = repository(ui, root).unfiltered()
    if not os.path.samefile(repo.root, root):
        raise error.Abort(b'%s is taken for %s, as Mercurial expands variables in a path' % (root, repo.root))
    return repo


def last_of(changelog: Any, length: int) -> Optional[Tuple[bytes, int]]:
    """Identifies the first `length` changesets, to detect that others were written in their place."""
    if not 0 < length <= len(changelog):
        return None
    return changelog.node(length - 1), changelog.start(length - 1)


def hex_of(node: Optional[bytes]) -> Optional[str]:
    return node.hex() if node else None


def as_text(name: bytes) -> str:
    """Mercurial holds a name in the local encoding, with its UTF-8 form attached."""
    text: str = encoding.fromlocal(name).decode(errors='replace')
    return text


def changes_of(transaction: Any, repo: Any, first: int) -> Message:
    """A `Transaction` of ../job.ts. The lock is still held, so every rev from `first` on is this transaction's."""
    changes, changelog = transaction.changes, repo.changelog
    markers = len(changes[b'obsmarkers'])
    bookmarks = changes[b'bookmarks'].items()
    return {
        'first': first,
        'added': [changelog.node(rev).hex() for rev in range(first, len(changelog))],
        'bookmarks': [[as_text(name), hex_of(old), hex_of(new)] for name, (old, new) in bookmarks],
        'phases': [[revs[0], revs[-1], old, new] for revs, (old, new) in changes[b'phases'] if old is not None],
        'markers': markers,
        'markersBefore': len(repo.obsstore) - markers if markers else None,
    }


def watch(repo: Any, channel: Channel) -> None:
    """Makes `repo` report its transactions, and records whether a Python hook, which may modify it, has run."""

    def transaction(self: Any, description: bytes, *args: Any, **options: Any) -> Any:
        if self.currenttransaction() is not None:
            return plain(self, description, *args, **options)
        begun = journals.open_marked(self, lambda: plain(self, description, *args, **options))
        whole = self.unfiltered()
        first = len(whole.changelog)

        def committed(closed: Any) -> None:
            channel.tell(Frame.COMMITTED, changes_of(closed, whole, first))

        if description.split(b'\n')[0] in PUSH_TRANSACTIONS:
            begun.addpostclose(b'hgweb-ts', committed)
        return begun

    def hook(self: Any, name: bytes, *args: Any, **options: Any) -> Any:
        self.hgweb_ts_met_a_hook |= name in python_hooks
        return plain_hook(self, name, *args, **options)

    hooks = repo.ui.configitems(b'hooks')
    python_hooks = {name.split(b'.')[0] for name, run in hooks if isinstance(run, bytes) and run.startswith(b'python:')}
    repo.hgweb_ts_met_a_hook = False
    # Mercurial may keep a class for ever, so this class must not refer to the repository.
    plain, plain_hook = type(repo).transaction, type(repo).hook
    methods: Dict[str, Any] = {'transaction': transaction, 'hook': hook}
    repo.__class__ = type('watchedrepo', (type(repo),), methods)


class Opened:
    """A repository as it was at one state of its store and its settings."""

    def __init__(self, repo: Any, state: str) -> None:
        self.repo = repo
        self.state = state
        self.application: Any = None
        self._intact_at = self._changelog_stat()
        self._length = len(repo.changelog)
        self._last = last_of(repo.changelog, self._length)
        self._settings_before: Any = None

    def _changelog_stat(self) -> Optional[Tuple[int, int, int]]:
        try:
            found = os.stat(os.path.join(self.repo.spath, b'00changelog.i'))
        except FileNotFoundError:
            return None
        return found.st_ino, found.st_size, found.st_ctime_ns

    def assert_intact(self) -> None:
        """Mercurial reads without a lock, and would not notice that an offset now holds another revision."""
        stat = self._changelog_stat()
        if stat == self._intact_at:
            return
        if last_of(self.repo.store.changelog(False), self._length) != self._last:
            raise RewrittenError
        self._intact_at = stat

    def note_settings(self) -> None:
        """Starts tracking changes to the settings, so that `may_be_altered` can detect an extension's."""

        def noting(change: Callable[..., Any]) -> Callable[..., Any]:
            def noted(*args: Any, **options: Any) -> Any:
                if self._settings_before is None:
                    self._settings_before = list(ui.walkconfig())
                return change(*args, **options)

            return noted

        ui = self.repo.ui
        for name in ('setconfig', 'readconfig', 'applyconfig'):
            setattr(ui, name, noting(getattr(ui, name)))

    def may_be_altered(self) -> bool:
        if self.repo.hgweb_ts_met_a_hook:
            return True
        before, self._settings_before = self._settings_before, None
        return before is not None and list(self.repo.ui.walkconfig()) != before

    def holds_a_lock(self) -> bool:
        return self.repo.currentwlock() is not None or self.repo._currentlock(self.repo._lockref) is not None


class Repositories:
    def __init__(self, ui: Any, channel: Channel, surroundings: Surroundings) -> None:
        self._ui = ui
        self._channel = channel
        self._surroundings = surroundings
        self._kept: Dict[str, Opened] = collections.OrderedDict()
        self._has_opened = False
        # Set if an hgrc changed after the server read it, and loaded an extension that other repositories must not get.
        self.is_mixed = False

    def take(self, wanted: Message) -> Opened:
        """Reuses the cached repository if its state is unchanged. It is cached again only by `give_back`."""
        kept = self._kept.pop(wanted['root'], None)
        if kept and kept.state == wanted['state']:
            return kept
        self._surroundings.reset({})  # One request's variables must not affect a repository that later requests reuse.
        ui = self._ui.copy()
        override(ui, wanted['settings'])
        loaded = len(list(extensions.extensions()))
        repo = open_repository(ui, as_path(wanted['root']))
        self.is_mixed |= self._has_opened and len(list(extensions.extensions())) > loaded
        self._has_opened = True
        watch(repo, self._channel)
        return Opened(repo, wanted['state'])

    def give_back(self, wanted: Message, opened: Opened) -> None:
        self._kept[wanted['root']] = opened
        if len(self._kept) > KEPT_OPEN:
            del self._kept[next(iter(self._kept))]
            gc.collect()

    def recover(self, wanted: Message) -> Message:
        """Rolls back a transaction that another of our processes has abandoned."""
        repo = self.take(wanted).repo
        if journals.is_ours(repo):
            with repo.lock():
                journals.recover_if_ours(repo)
        return {}
