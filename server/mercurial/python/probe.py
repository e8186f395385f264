"""Find out what some Python extensions change in Mercurial, by looking before and after they load.

The answer has, for each kind of change, the names of what was changed.
"""

import importlib
import importlib.util
import os
from typing import Any, Dict, Iterable, Iterator, List, Set, Tuple

from mercurial import extensions

from .channel import Message, as_bytes, as_path
from .repositories import open_repository
from .settings import override

Survey = Dict[str, Any]

PAGES = """hgweb hgweb.common hgweb.hgweb_mod hgweb.hgwebdir_mod hgweb.hgwebdir_mod_inner hgweb.hgweb_mod_inner
    hgweb.request hgweb.server hgweb.webcommands hgweb.webutil hgweb.wsgicgi""".split()
# Pages are built with these modules, so an extension that patches them may hide data or deny access.
READING = """archival branchmap changelog context filelog hg localrepo manifest obsolete patch phases repoview revlog
    scmutil store tags templatefilters templatefuncs templatekw templater ui""".split()
WIRE = """bundle2 bundlecaches changegroup discovery exchange hook pushkey streamclone wireprotoserver wireprototypes
    wireprotov1server""".split()
# What a repository's class may override with no bearing on a page.
WRITING_METHODS = set(
    """close commit commitctx currenttransaction destroyed destroying invalidate invalidateall invalidatecaches
    invalidatedirstate lock recover rollback savecommitmessage setparents status transaction updatecaches wlock
    wwrite checkpush dirstate _makedirstate""".split()
)
WIRE_METHODS = set('_restrictcapabilities hook known listkeys peer prepushoutgoinghooks pushkey'.split())


def members(name: str, value: Any, depth: int) -> Iterator[Tuple[str, Any]]:
    """Yield (name, object) for a value and what it holds: a class's attributes, a table's entries."""
    yield name, value
    if depth == 0:
        return
    inner: Iterable[Tuple[Any, Any]]
    if isinstance(value, dict):
        inner = value.items()
    elif isinstance(value, list):
        inner = enumerate(value)
    elif isinstance(value, type) or hasattr(value, 'func'):
        inner = getattr(value, '__dict__', {}).items()
    else:
        return
    for key, held in list(inner):
        if not str(key).startswith('__') or callable(held):
            label = key.decode('latin-1') if isinstance(key, bytes) else key
            yield from members(f'{name}.{label}', held, depth - 1)


def survey(names: List[str]) -> Survey:
    found: Survey = {}
    for name in names:
        try:
            module = importlib.import_module('mercurial.' + name)
            dir(module)  # Mercurial's importer loads a module only when it is used.
        except ImportError:
            continue  # Not in this version.
        for key, value in list(vars(module).items()):
            if not key.startswith('__'):
                found.update(members(f'{name}.{key}', value, 2))
    return found


def replaced(before: Survey, after: Survey) -> List[str]:
    return [name for name, value in before.items() if callable(value) and after.get(name) is not value]


def added(before: Survey, after: Survey) -> List[str]:
    return [name for name, value in after.items() if callable(value) and name not in before]


def overridden(plain: Any, changed: Any) -> Set[str]:
    """The attributes of `plain` that `changed` overrides, in its extra classes or on the instance."""
    known = {(c.__module__, c.__name__) for c in type(plain).__mro__}
    layers: List[Any] = [vars(c) for c in type(changed).__mro__ if (c.__module__, c.__name__) not in known]
    layers.append({key: value for key, value in vars(changed).items() if callable(value) and key not in vars(plain)})
    ordinary = {'__module__', '__doc__', '__qualname__', '__firstlineno__', '__static_attributes__'}
    return {key for layer in layers for key in layer if key not in ordinary and hasattr(type(plain), key)}


def web_commands() -> Set[str]:
    """hgweb dispatches to the names in this list."""
    names = importlib.import_module('mercurial.hgweb.webcommands').__all__
    return {name.decode('latin-1') if isinstance(name, bytes) else name for name in names}


def settings_of(ui: Any) -> Dict[Tuple[str, str], Any]:
    return {(section.decode('latin-1'), name.decode('latin-1')): value for section, name, value in ui.walkconfig()}


def is_absent(name: bytes, path: bytes) -> bool:
    if path:
        return not os.path.exists(path)
    for prefix in ('hgext.', 'hgext3rd.', ''):
        try:
            if importlib.util.find_spec(prefix + name.decode()):
                return False
        except ImportError:
            pass
    return True


def probe(ui: Any, job: Message) -> Message:
    root = as_path(job['repository']['root'])
    override(ui, job['repository']['settings'])
    plain = open_repository(ui, root)
    before = [survey(names) for names in (PAGES, READING, WIRE)]
    commands = web_commands()
    wanted = [(as_bytes(name), as_path(path)) for name, path in job['suspects']]
    wanted = [(name, path) for name, path in wanted if not is_absent(name, path)]
    for name, path in wanted:
        ui.setconfig(b'extensions', name, path)
    extensions.loadall(ui)
    extensions.populateui(ui)
    repo = open_repository(ui, root)
    after = [survey(names) for names in (PAGES, READING, WIRE)]

    loaded = dict(extensions.extensions())
    methods = overridden(plain, repo)
    old, new = settings_of(plain.ui), settings_of(repo.ui)
    settings = ['.'.join(key) for key in {*old, *new} if old.get(key) != new.get(key)]
    conceals = ('web.', 'censor.', 'experimental.extra-filter-revs')
    return {
        'failed': [name.decode() for name, _ in wanted if name not in loaded],
        'perRepository': any(hasattr(loaded.get(name), 'reposetup') for name, _ in wanted),
        # A new web command guards nothing: it is only a page that we lack.
        'commands': sorted(web_commands() - commands),
        'pages': replaced(before[0], after[0])
        + [name for name in added(before[0], after[0]) if name.count('.') > 2 and 'hgweb.webcommands.' not in name]
        + replaced(before[1], after[1])
        + ['repo.' + name for name in sorted(methods - WRITING_METHODS - WIRE_METHODS)]
        + ['ui.' + name for name in sorted(overridden(plain.ui, repo.ui)) if 'config' in name or 'environ' in name]
        + [name for name in settings if name.startswith(conceals)],
        'wire': replaced(before[2], after[2])
        + added(before[2], after[2])
        + ['repo.' + name for name in sorted(methods & WIRE_METHODS)]
        + [name for name in settings if name.startswith(('hooks.', 'server.', 'phases.', 'experimental.'))],
    }
