"""remotefilelog serves file revisions without checking that their changesets are visible, so we add that check."""

from typing import Any

from mercurial import error, wireprotov1server


def is_served(repo: Any, path: bytes, node: bytes) -> bool:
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


def served_view(repo: Any) -> Any:
    return repo.filtered(repo.ui.config(b'server', b'view'))


def served_heads(repo: Any, _proto: Any, path: bytes) -> bytes:
    served = served_view(repo)
    log = served.file(path)
    nodes = [node for node in map(log.node, log) if is_served(served, path, node)]
    parents = {parent for node in nodes for parent in log.parents(node)}
    return '\n'.join(node.hex() for node in reversed(nodes) if node not in parents).encode()


def guard_shallow_clones() -> None:
    """Call this after opening a repository, which is when remotefilelog adds its commands."""
    table = wireprotov1server.commands
    if b'x_rfl_getfile' not in table or table[b'x_rfl_getflogheads'].func is served_heads:
        return
    unguarded = table[b'x_rfl_getfile'].func

    def content(repo: Any, proto: Any, path: bytes, digits: bytes) -> Any:
        if not is_served(served_view(repo), path, bytes.fromhex(digits.decode())):
            return b'1\0this server has no such revision of the file'
        return unguarded(repo, proto, path, digits)

    table[b'x_rfl_getfile'].func = content
    table[b'x_rfl_getflogheads'].func = served_heads
