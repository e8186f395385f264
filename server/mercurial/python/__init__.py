"""The `hg` command that hgweb-ts runs in each Mercurial process. It takes jobs until its input ends."""

import contextlib
import gc
import os
import sys
import threading
from typing import Any, Dict, Set, Tuple

from mercurial import pycompat, registrar

from . import handover, probe, settings
from .channel import Channel, Frame, ServerGoneError
from .hooks import HookWatch
from .repositories import Repositories

cmdtable: Dict[bytes, Any] = {}
command = registrar.command(cmdtable)


def awaited_threads() -> Set[threading.Thread]:
    """Daemon threads are left out: they serve a library for as long as the process lives."""
    return {thread for thread in threading.enumerate() if not thread.daemon}


def report_temporary_files(channel: Channel) -> None:
    """Mercurial spools some pushes to a file. If this process is killed, the server removes that file."""
    plain = pycompat.mkstemp

    def mkstemp(*args: Any, **options: Any) -> Tuple[int, bytes]:
        descriptor, path = plain(*args, **options)
        if os.path.basename(path).startswith(b'hg-'):
            channel.send(Frame.TEMPORARY, os.fsdecode(path).encode(errors='surrogateescape'))
        return descriptor, path

    pycompat.mkstemp = mkstemp


def finish_imports() -> None:
    """Mercurial loads a module when it is first used. For a first push that is a few dozen, which cost three pushes."""
    used: Set[str] = set()
    while True:
        pending = [name for name in sys.modules if name.startswith('mercurial.') and name not in used]
        if not pending:
            return
        for name in pending:
            used.add(name)
            # Some are for other systems, or need a library that is not installed.
            with contextlib.suppress(Exception):
                dir(sys.modules[name])


def work(ui: Any, channel: Channel) -> None:
    setup = channel.next_job()
    surroundings = settings.Surroundings(setup['restored'])
    settings.apply_setup(ui, setup)
    report_temporary_files(channel)
    hooks = HookWatch()
    repositories = Repositories(ui, channel, surroundings)
    if setup.get('isStandby'):
        finish_imports()
    if hasattr(gc, 'freeze'):
        gc.freeze()  # Everything loaded so far is permanent, so garbage collections can skip it.
    channel.tell(Frame.END, {'size': 0})
    at_first = awaited_threads()
    lingers = False
    while not lingers:
        job = channel.next_job()
        if job['kind'] == 'probe':
            outcome = {'findings': probe.probe(ui, job), 'unfit': True}
        elif job['kind'] == 'recover':
            outcome = repositories.recover(job['repository'])
        else:
            outcome = handover.answer(channel, repositories, surroundings, hooks, job)
        ui.flush()
        sys.stdout.flush()
        lingers = bool(awaited_threads() - at_first)
        channel.tell(Frame.END, dict(outcome, size=settings.resident_size(), lingers=lingers))
        if outcome.get('abandoned'):
            os._exit(0)  # Skip finalizers: another process is about to roll the transaction back.


@command(b'hgweb-ts-work', [], b'', norepo=True)  # type: ignore[misc]
def take_jobs(ui: Any) -> None:
    """take jobs from hgweb-ts on the standard streams"""
    ui.flush()
    with contextlib.suppress(ServerGoneError):
        work(ui, Channel())
