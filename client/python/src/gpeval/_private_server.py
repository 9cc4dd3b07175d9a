import os
import shutil
import subprocess
import weakref

from gpeval._errors import Unavailable


def _stop(process: "subprocess.Popen[str]", owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        with process:
            process.kill()


class PrivateServer:
    """A `gpeval serve` on loopback that ends with this object, or with this process however it dies."""

    def __init__(self, workers: int | None) -> None:
        program = shutil.which("gpeval")
        if program is None:
            raise Unavailable("no address was given, GPEVAL_SERVER is not set, and there is no gpeval on PATH")
        command = [program, "serve", "--listen=127.0.0.1:0", "--stop-with-stdin", "--log-level=warning"]
        command += [] if workers is None else [f"--workers={workers}"]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("GPEVAL_")}
        # A session of its own keeps Ctrl-C at a prompt from ending it.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment, start_new_session=True
        )
        self.stop = weakref.finalize(self, _stop, process, os.getpid())
        line = process.stdout.readline() if process.stdout else ""
        if not line.startswith("listening on "):
            self.stop()
            raise Unavailable(f"{program} serve did not start; see its message on stderr")
        self.address = line.split()[2]
