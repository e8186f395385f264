"""Tells the transactions that our processes abandon from those of other programs, and rolls ours back.

Mercurial refuses every write while a journal exists. Each transaction that we open lists a temporary file in its
`journal.backupfiles`. The file never exists: its name is a mark, which outlives this process and the server, and which
goes away with the journal.
"""

import os
from typing import Any, Callable, List

MARK = b'hgweb-ts-transaction.'

# The current job's transactions. The reference prevents finalization, which would roll back without the lock.
_opened: List[Any] = []


def _own_mark() -> bytes:
    return b'%s%d.' % (MARK, os.getpid())


def _has_journal(repo: Any, mark: bytes) -> bool:
    return bool(repo.svfs.exists(b'journal')) and b'\0' + mark in repo.svfs.tryread(b'journal.backupfiles')


def is_ours(repo: Any) -> bool:
    """Whether there is a journal that one of the server's processes has opened, now or before a restart."""
    return _has_journal(repo, MARK)


def end_job(repo: Any) -> bool:
    """Whether this process has left a journal, because Mercurial's own rollback failed, as it does on a full disk."""
    is_abandoned = bool(_opened) and _has_journal(repo, _own_mark())
    if not is_abandoned:
        _opened.clear()
    return is_abandoned


def recover_if_ours(repo: Any) -> None:
    """Call this with the lock held, so that any journal must be an abandoned one."""
    if is_ours(repo):
        repo.recover()


def open_marked(repo: Any, open_transaction: Callable[[], Any]) -> Any:
    recover_if_ours(repo)
    transaction = open_transaction()
    _opened.append(transaction)
    try:
        transaction.registertmp(_own_mark())
    except OSError:
        # The disk is too full even for the mark. Nothing has changed yet, but no other process could know that.
        transaction._journal = None
        for name in (b'journal', b'journal.backupfiles'):
            repo.svfs.tryunlink(name)
        raise
    # Only the disk needs the entry. With it in memory, aborting an empty transaction would print a message.
    transaction._backupentries.pop()
    return transaction
