"""Answer one wire-protocol request, given as CGI, with Mercurial's own server.

hgweb-ts starts this for pushes, so that Mercurial's locks, transactions and hooks apply.
"""

import binascii
import os
import sys
from urllib.parse import unquote_to_bytes

from mercurial import error, hg, registrar, wireprotoserver, wireprotov1server
from mercurial.hgweb import hgweb_mod, wsgicgi
from mercurial.utils import procutil

cmdtable = {}


def is_served(repo, path, node):
    """Whether a changeset that is neither secret nor hidden has this revision of a file."""
    log = repo.file(path)
    try:
        if log.linkrev(log.rev(node)) in repo.changelog:
            return True
    except error.LookupError:
        return False
    # It was first committed in a concealed changeset, but another may have made the same change.
    others = repo.set(b'file(%s)', b'path:' + path)
    return any(path in other and other.filenode(path) == node for other in others)


def guard_shallow_clones(repo):
    """remotefilelog reads file revisions without asking which changesets hold them."""
    table = wireprotov1server.commands
    if b'x_rfl_getfile' not in table:
        return
    served = repo.filtered(repo.ui.config(b'server', b'view'))
    unguarded = table[b'x_rfl_getfile'].func

    def content(view, proto, path, digits):
        if not is_served(served, path, bytes.fromhex(digits.decode())):
            return b'1\0this server has no such revision of the file'
        return unguarded(view, proto, path, digits)

    def heads(view, proto, path):
        log = served.file(path)
        nodes = [node for node in map(log.node, log) if is_served(served, path, node)]
        parents = {parent for node in nodes for parent in log.parents(node)}
        return '\n'.join(node.hex() for node in reversed(nodes) if node not in parents).encode()

    table[b'x_rfl_getfile'].func = content
    table[b'x_rfl_getflogheads'].func = heads


def refusing_bad_arguments(application):
    """Mercurial raises an exception for an argument that is missing, or is not the node it should be."""

    def guarded(environ, start_response):
        begun = []

        def begin(*head):
            begun.append(True)
            return start_response(*head)

        try:
            yield from application(environ, begin)
        except (KeyError, binascii.Error) as fault:
            if begun or type(fault) not in (KeyError, binascii.Error):
                raise
            start_response(b'400 Bad Request', [(b'Content-Type', b'application/mercurial-0.1')])
            yield b'0\nan argument is missing or malformed\n'

    return guarded


def take_standard_streams(ui):
    """Keep the request and its answer apart from whatever Mercurial and its hooks read and print."""
    ui.flush()
    sys.stdout.flush()
    request, reply = os.fdopen(os.dup(0), 'rb'), os.fdopen(os.dup(1), 'wb')
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    reply.write(b'\0hgweb-ts answer\0')
    return request, reply


def launch(application, request, reply):
    """Mercurial's CGI gateway takes the standard streams as it starts, so they are ours until then."""
    usual = procutil.stdin, procutil.stdout

    def started(environ, start_response):
        procutil.stdin, procutil.stdout = usual
        return application(environ, start_response)

    procutil.stdin, procutil.stdout = request, reply
    wsgicgi.launch(started)


@registrar.command(cmdtable)(b'hgweb-ts-answer', [], b'REPOSITORY COMMAND', norepo=True)
def answer(ui, root, command):
    """answer the CGI request in the environment"""
    request, reply = take_standard_streams(ui)
    with request, reply:
        # Opening the repository loads its extensions, which may add wire commands.
        repo = hg.repository(ui, unquote_to_bytes(root))
        if not wireprotoserver.iscmd(command):
            reply.write(b'Status: 400 unknown command\r\n\r\n')
            return
        guard_shallow_clones(repo)
        launch(refusing_bad_arguments(hgweb_mod.hgweb(repo)), request, reply)
