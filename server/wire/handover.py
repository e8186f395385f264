"""Answer one wire-protocol request, given as CGI, with Mercurial's own server.

hgweb-ts starts this for pushes, so that Mercurial's locks, transactions and hooks apply.
"""

from mercurial import hg, registrar, wireprotoserver
from mercurial.hgweb import hgweb_mod, wsgicgi

cmdtable = {}


@registrar.command(cmdtable)(b'hgweb-ts-answer', [], b'REPOSITORY COMMAND', norepo=True)
def answer(ui, root, command):
    """answer the CGI request in the environment"""
    # Opening the repository loads its extensions, which may add wire commands.
    repo = hg.repository(ui, root)
    if not wireprotoserver.iscmd(command):
        ui.write(b'Status: 400 unknown command\r\n\r\n')
        return
    wsgicgi.launch(hgweb_mod.hgweb(repo))
