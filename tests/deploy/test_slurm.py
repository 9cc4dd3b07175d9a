"""The sbatch script on a real one-node Slurm. `./run test slurm` gives it a network with only loopback."""

import json
import os
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from cluster import GPEVAL, PATIENCE, ROOT, environment, run, wait_for

CONFIGURATION = """
ClusterName=gpeval
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket={0}/munge.socket
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
"""
EVOLVE = ["undermine", "--format", "json", "--evaluations", "12000000"]


@pytest.fixture
def slurm():
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == [], "use ./run test slurm"
    with tempfile.TemporaryDirectory(prefix="slurm") as name, ExitStack() as daemons:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        # A requeued job waits for its old credentials to expire.
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(folder).replace("munge.socket", "munge.socket,cred_expire=5")
        )
        variables = environment(SLURM_CONF=f"{folder}/slurm.conf", GPEVAL=str(GPEVAL), GPEVAL_HOST="127.0.0.1")

        def start(*command):
            daemon = subprocess.Popen(command, env=variables, cwd=folder)
            daemons.callback(daemon.wait, PATIENCE)
            daemons.callback(daemon.terminate)

        def call(*command):
            return subprocess.run(
                command, env=variables, cwd=folder, stdout=subprocess.PIPE, text=True, check=False
            ).stdout

        files = [
            f"--{kind}={folder}/munge.{kind.split('-')[0]}" for kind in ("socket", "key-file", "pid-file", "seed-file")
        ]
        start("/usr/sbin/munged", "--foreground", "--force", *files)
        wait_for((folder / "munge.socket").exists)
        start("/usr/sbin/slurmctld", "-D")
        start("/usr/sbin/slurmd", "-D", "-N", "localhost")
        wait_for(lambda: call("sinfo", "-ho", "%T").strip() == "idle", "the node")
        daemons.callback(wait_for, lambda: call("scancel", "--me") + call("squeue", "-h") == "", "the jobs to end")
        call.folder = folder
        yield call


def test_a_job_requeued_twice_ends_as_an_unbroken_run(slurm):
    script = ROOT / "deploy/slurm/evolve.sbatch"
    job = slurm("sbatch", "--parsable", "--ntasks=2", "--output=out", "--error=log", script, *EVOLVE).strip()
    checkpoint, log = slurm.folder / f"gpeval-{job}/checkpoint", slurm.folder / "log"
    wait_for(checkpoint.exists, "a checkpoint")
    slurm("scontrol", "requeue", job)
    wait_for(lambda: "joined" in log.read_text().partition("resuming")[2], "the second start")
    slurm("scancel", "--batch", "--signal=USR1", job)  # as before the time limit
    wait_for(lambda: "JobState=COMPLETED" in slurm("scontrol", "show", "job", job), "the end")

    assert "Restarts=2" in slurm("scontrol", "show", "job", job)
    assert log.read_text().count("resuming") == 2
    unbroken = run("evolve", *EVOLVE).stdout
    assert (slurm.folder / "out").read_text().endswith(unbroken)
    assert json.loads(unbroken)["solved"]
