"""A Mercurial extension that commits a history given as JSON, which is far quicker than `hg commit`."""

import json
import sys

from mercurial import context, obsolete, phases, registrar

cmdtable = {}
command = registrar.command(cmdtable)


def raw(text):
    return text.encode('utf-8', 'surrogateescape')


@command(b'write-history', [], b'')
def write_history(ui, repo):
    """commit the changesets on standard input"""
    repo = repo.unfiltered()
    with repo.wlock(), repo.lock(), repo.transaction(b'history') as transaction:
        for commit in json.load(sys.stdin):
            files = {raw(path): file for path, file in commit.get('files', {}).items()}

            def file_of(repo, changeset, path, files=files):
                file = files[path]
                if file is None:
                    return None
                if isinstance(file, str):
                    file = {'data': file}
                flags = file.get('flags', '')
                copy = raw(file['copy']) if 'copy' in file else None
                return context.memfilectx(repo, changeset, path, raw(file['data']), flags == 'l', flags == 'x', copy)

            rev = len(repo)
            parents = [repo[parent].node() for parent in commit.get('parents', [rev - 1])] + [None, None]
            extra = {raw(key): raw(value) for key, value in commit.get('extra', {}).items()}
            extra[b'branch'] = raw(commit.get('branch', 'default'))
            message = raw(commit.get('message', 'Change %d' % rev))
            user = raw(commit.get('user', 'Test <test@example.org>'))
            date = tuple(commit.get('date', (1500000000 + rev * 3600, 0)))
            node = context.memctx(repo, parents[:2], message, files, file_of, user, date, extra).commit()
            if commit.get('secret'):
                phases.retractboundary(repo, transaction, phases.secret, [node])
            if 'rewrites' in commit:
                obsolete.createmarkers(repo, [(repo[commit['rewrites']], (repo[node],))])
            if commit.get('pruned'):
                obsolete.createmarkers(repo, [(repo[node], ())])
