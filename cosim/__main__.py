"""``python -m cosim`` is the ``cosim`` command."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python puts the working folder first on its path, where a user's `scenarios` would hide ours.
    if Path(sys.path[0]).resolve() == Path.cwd() != Path(__file__).resolve().parent.parent:
        del sys.path[0]

    from cosim.cli import main

    main()
