"""Finds out which hook rejected a request. Mercurial's error does not name a Python hook that raised it."""

from typing import Any, Dict, List, Optional, Tuple

from mercurial import hook


class HookWatch:
    def __init__(self) -> None:
        # The full name of the last hook that raised an error, such as "pretxnchangegroup.freeze".
        self.culprit: Optional[str] = None
        run_all = hook.runhooks

        def run_each(
            ui: Any, repo: Any, kind: bytes, hooks: List[Tuple[bytes, Any]], *args: Any, **options: Any
        ) -> Any:
            results: Dict[bytes, Any] = {}
            for name, command in hooks:
                try:
                    results.update(run_all(ui, repo, kind, [(name, command)], *args, **options))
                except Exception:
                    self.culprit = name.decode(errors='replace')
                    raise
            return results

        hook.runhooks = run_each
