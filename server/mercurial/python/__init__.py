"""The command by which a Mercurial works for hgweb-ts: it takes one job after another until its input ends."""

import contextlib
import gc
import sys
import threading
from typing import Any, Dict, Set

from mercurial import registrar

from . import handover, probe, settings
from .channel import Channel, Frame, ServerGoneError
from .repositories import Repositories

cmdtable: Dict[bytes, Any] = {}
command = registrar.command(cmdtable)


def awaited_threads() -> Set[threading.Thread]:
    """A daemon is left out: it serves a library for as long as the process lives."""
    return {thread for thread in threading.enumerate() if not thread.daemon}


def work(ui: Any, channel: Channel) -> None:
    setup = channel.next_job()
    surroundings = settings.Surroundings(setup['restored'])
    settings.apply_setup(ui, setup)
    repositories = Repositories(ui, channel, surroundings)
    if hasattr(gc, 'freeze'):
        gc.freeze()  # What is loaded by now stays, so no collection need look at it again.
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
            outcome = handover.answer(channel, repositories, surroundings, job)
        ui.flush()
        sys.stdout.flush()
        lingers = bool(awaited_threads() - at_first)
        channel.tell(Frame.END, dict(outcome, size=settings.resident_size(), lingers=lingers))


@command(b'hgweb-ts-work', [], b'', norepo=True)  # type: ignore[misc]
def take_jobs(ui: Any) -> None:
    """take jobs from hgweb-ts on the standard streams"""
    ui.flush()
    with contextlib.suppress(ServerGoneError):
        work(ui, Channel())
