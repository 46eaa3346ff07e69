"""Starting kernels from `fork_server`, which spares each the seconds that its imports take."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client.connect import KernelConnectionInfo
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

from epibook.jupyter import own_environment

SAME_ORDER = {"PYTHONHASHSEED": "0"}  # of sets, in every build


class ForkServer:
    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process
        self._turn = threading.Lock()

    def fork(self, **request: object) -> int | None:
        """The new kernel's process id, or None if the server has failed."""
        assert self._process.stdin and self._process.stdout
        with self._turn, suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            return int(self._process.stdout.readline())
        return None


@contextmanager
def fork_server(scratch: Path) -> Iterator[ForkServer]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "epibook.publish.running.fork_server"],
        env=own_environment(scratch) | SAME_ORDER,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for the build, which then stops its kernels
    ) as process:
        try:
            yield ForkServer(process)
        finally:
            process.kill()


class _Forked:
    """What Jupyter asks of a Popen, for the child of another process."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        try:
            os.kill(self.pid, 0)
        except OSError:
            return 0
        return None

    def wait(self) -> int:
        while self.poll() is None:
            time.sleep(0.01)
        return 0

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


class ForkingProvisioner(LocalProvisioner):
    """Starts the kernel in the usual way if the server cannot."""

    server: ForkServer

    async def launch_kernel(self, cmd: list[str], **options: Any) -> KernelConnectionInfo:
        arguments = cmd[cmd.index("ipykernel_launcher") + 1 :]
        where = {"env": options["env"], "cwd": options["cwd"], "log": options["stdout"].name}
        if (pid := self.server.fork(arguments=arguments, **where)) is None:
            return await super().launch_kernel(cmd, **options)
        process: Any = _Forked(pid)
        self.process, self.pid, self.pgid = process, pid, pid
        return self.connection_info
