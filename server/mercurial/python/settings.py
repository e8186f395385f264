"""Gives Mercurial the site's configuration, and its hooks the server's environment."""

import os
import sys
from typing import Any, Dict, Iterable, List, Mapping, Optional

from mercurial import encoding, extensions

from .channel import Message, as_bytes, as_path


def decoded(setting: List[str]) -> List[bytes]:
    section, name, value, source = setting
    names_files = section in ('extensions', 'hooks')
    return [as_bytes(section), as_bytes(name), as_path(value) if names_files else as_bytes(value), as_bytes(source)]


def override(ui: Any, settings: Iterable[List[str]]) -> None:
    """Sets each [section, name, value, source], overriding every configuration file."""
    for setting in settings:
        ui.setconfig(*decoded(setting))


def apply_setup(ui: Any, setup: Message) -> None:
    for setting in setup['below']:
        section, name, value, source = decoded(setting)
        ui.applyconfig({(section, name): value}, source)
    override(ui, setup['above'])
    extensions.loadall(ui)
    extensions.populateui(ui)


def assign(name: bytes, value: Optional[bytes]) -> None:
    # Where the system's environment is not bytes, Mercurial has a copy of its own.
    if value is None:
        encoding.environ.pop(name, None)
        os.environ.pop(os.fsdecode(name), None)
    else:
        encoding.environ[name] = value
        os.environ[os.fsdecode(name)] = os.fsdecode(value)


def changed(variables: Mapping[bytes, bytes], changes: Mapping[str, Optional[str]]) -> Dict[bytes, bytes]:
    """A change to None removes a variable."""
    result = dict(variables)
    for name, value in changes.items():
        if value is None:
            result.pop(as_bytes(name), None)
        else:
            result[as_bytes(name)] = as_bytes(value)
    return result


class Surroundings:
    """The environment and the working directory, which are reset between requests."""

    def __init__(self, restored: Mapping[str, Optional[str]]) -> None:
        """`restored` has the server's own values of the variables that it changed to start us."""
        self.variables = changed(encoding.environ, restored)
        try:
            self._folder = os.getcwd()
        except OSError:
            self._folder = os.sep
        self.reset({})

    def reset(self, changes: Mapping[str, Optional[str]]) -> None:
        wanted = changed(self.variables, changes)
        present = dict(encoding.environ)
        for name in {*wanted, *present}:
            if wanted.get(name) != present.get(name):
                assign(name, wanted.get(name))
        try:
            os.chdir(self._folder)
        except OSError:
            os.chdir(os.sep)


def resident_size() -> int:
    """In bytes; 0 if the system does not report it."""
    if os.name == 'nt':
        return 0
    try:
        # Preferred, because on Linux `ru_maxrss` starts at the size of the server that started us.
        with open('/proc/self/statm', 'rb', buffering=0) as figures:
            return int(figures.read().split()[1]) * os.sysconf('SC_PAGE_SIZE')
    except OSError:
        pass
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == 'darwin' else 1024)
