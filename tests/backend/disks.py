"""Small file systems that a test can really fill. Each is seen only in a mount namespace of its own."""

import fcntl
import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.backend.harness import running
from tests.support import ROOT

_MOUNT = 'mount -t tmpfs -o "size=$1,mode=700" small "$2" && : > "$2/filling" && echo mounted && read -r _'


@dataclass
class SmallDisk:
    folder: Path
    """Where it is for a command that begins with `entering`."""
    holder: int

    @property
    def entering(self):
        return ["nsenter", f"--target={self.holder}", "--user", "--mount", "--preserve-credentials", f"--wdns={ROOT}"]

    @property
    def outside(self):
        """Where it is for any other process."""
        return Path(f"/proc/{self.holder}/root{self.folder}")

    def fill(self):
        """Take all the room that is left, as another program might, but not in the moment when a reserve is lent."""
        with ExitStack() as files:
            for reserve in self.outside.glob("*-reserve"):
                fcntl.flock(files.enter_context(reserve.open("rb")), fcntl.LOCK_EX)
            filling = files.enter_context((self.outside / "filling").open("ab", buffering=0))
            with suppress(OSError):
                while True:
                    filling.write(bytes(1 << 16))

    def clear(self):
        os.truncate(self.outside / "filling", 0)

    def free_mb(self):
        return shutil.disk_usage(self.outside).free / 2**20


@contextmanager
def small_disk(folder, megabytes, **options):
    folder.mkdir()
    if not shutil.which("unshare"):
        pytest.skip("a small file system needs Linux and its program unshare")
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", _MOUNT, "sh", str(int(megabytes * 2**20)), folder]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd="/", **options) as holder:
        if not holder.stdout.readline():
            pytest.skip("a small file system needs user namespaces, which this machine does not allow")
        yield SmallDisk(folder, holder.pid)


def alignment(megabytes):
    """Return one that no other equals, and that packs to about a third of its size."""
    letters = bytes(b"ACGT"[byte % 4] for byte in range(256))
    return b"".join(
        b">t%d\n%b\n" % (taxon, os.urandom(int(megabytes * 250_000)).translate(letters)) for taxon in range(4)
    )
