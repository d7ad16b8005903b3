"""Running Python in another process, on a disk that seems full."""

import os
import subprocess
import sys

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and processes")


def with_file_limit(size, *arguments, cwd=None):
    """Run Python where a write fails once any file would pass `size` bytes."""
    import resource

    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        capture_output=True,
        text=True,
        cwd=cwd,
    )
