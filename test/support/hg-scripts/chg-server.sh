#!/bin/sh
# Runs `hg` as the server of `chg`, with the Python that its first line names.
#
# Each forked command ends with a full garbage collection, which makes the kernel copy the server's whole heap.
# gc.freeze() exempts that heap from collection, and so halves the cost of a short command.
hg=$(command -v hg)
exec $(sed -n '1s/^#!//p' "$hg") -c '
import gc, os, runpy, sys
os.register_at_fork(before=gc.freeze)
del sys.argv[0], sys.path[0]
runpy.run_path(sys.argv[0], run_name="__main__")
' "$hg" "$@"
