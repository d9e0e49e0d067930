"""A real Slurm of one node, for the tests and for benchmarks/slurm.py.

It runs in namespaces of its own. Its network has only loopback, so it meets no other Slurm, and all its
processes end with the shell that is their first, which ends when this process does.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

UNPACKED = Path(__file__).resolve().parents[1] / ".slurm"
_NAMESPACES = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
_CLIENTS = ("sbatch", "squeue", "scancel", "scontrol", "sinfo", "srun")
_PATIENCE = 120

_CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
PluginDir={libraries}/slurm-wlm
PlugStackConfig={folder}/plugstack.conf
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
ReturnToService=2
MessageTimeout=4
KillWait=2
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=graceful Nodes=ALL GraceTime=100 State=UP
PartitionName=urgent Nodes=ALL PriorityTier=2 State=UP
PartitionName=closed Nodes=ALL State=DOWN
"""


def why_not():
    """Why no Slurm can be started here, or None if one can."""
    if sys.platform != "linux" or os.geteuid():
        return "a Slurm of our own needs Linux and root"
    if not UNPACKED.is_dir():
        return "Slurm is not unpacked: run .ci/unpack-slurm"
    if missing := [name for name in ("unshare", "nsenter", "ip") if not shutil.which(name)]:
        return f"a Slurm of our own needs {missing[0]}"
    if subprocess.run([*_NAMESPACES, "true"], capture_output=True).returncode:
        return "a Slurm of our own needs namespaces, which this machine does not allow"
    return None


class Cluster:
    """`path` is a PATH on which Slurm's commands reach this cluster, and note each call."""

    def __init__(self, folder, settings):
        self.folder = folder
        self.path = f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
        (libraries,) = (path.parent for path in UNPACKED.glob("usr/lib/*/slurm-wlm"))
        for name in ("bin", "sbin", "state", "spool"):
            (folder / name).mkdir()
        # Debian 12 has slurmstepd as slurmstepd-wlm, and Slurm's plugins go by the name that it is called by.
        for daemon in UNPACKED.glob("usr/sbin/*"):
            if not daemon.is_symlink():
                (folder / "sbin" / daemon.name.removesuffix("-wlm")).symlink_to(daemon)
        more = "".join(f"{name}={value}\n" for name, value in settings.items())
        (folder / "slurm.conf").write_text(_CONFIGURATION.format(folder=folder, libraries=libraries) + more)
        searched = [libraries, libraries / "slurm-wlm", UNPACKED / "lib" / libraries.name]
        self._env = [
            "env",
            f"SLURM_CONF={folder}/slurm.conf",
            f"LD_LIBRARY_PATH={':'.join(map(str, searched))}",
        ]
        with (folder / "log.txt").open("w") as log:
            self._shell = subprocess.Popen(
                [*_NAMESPACES, *self._env, "sh"],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=folder,
                text=True,
                start_new_session=True,
            )

    def start(self):
        folder = self.folder
        self._inside("echo localhost >/proc/sys/kernel/hostname; ip link set lo up")
        self._inside("ip address add 127.0.0.2/8 dev lo")  # getaddrinfo fails without a second address
        self._inside("sbin/mungekey --create --keyfile=munge.key")
        files = " ".join(f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed", "log"))
        self._inside(f"sbin/munged --foreground --force {files} --socket={folder}/munge.socket &")
        self.wait_until((folder / "munge.socket").exists)
        for name in _CLIENTS:
            inside = shlex.join([*self._env, str(UNPACKED / "usr/bin" / name)])
            in_a_job = f'[ -z "$SLURMD_NODENAME" ] || exec {inside} "$@"'
            call = f"nsenter --net=/proc/{self._shell.pid}/ns/net {inside}"
            note = f"date +%s.%N >>{folder}/{name}.calls"
            (folder / "bin" / name).write_text(f'#!/bin/sh\n{in_a_job}\n{note}\nexec {call} "$@"\n')
            (folder / "bin" / name).chmod(0o755)
        self.start_controller()
        self._inside(f"sbin/slurmd -D -d {folder}/sbin/slurmstepd &")
        self.wait_until(lambda: self.call("sinfo", "-h", "-p", "main", "-o", "%T", check=False) == "idle")

    def start_controller(self, forgetting=False):
        self._inside(f"sbin/slurmctld -D {'-c' * forgetting} & controller=$!")

    def stop_controller(self):
        self._inside("kill $controller; wait $controller; touch stopped")
        self.wait_until((self.folder / "stopped").exists)
        (self.folder / "stopped").unlink()

    def call(self, name, *arguments, check=True):
        command = [self.folder / "bin" / name, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder)
        assert not (check and done.returncode), done.stderr
        return done.stdout.strip()

    def calls(self, name):
        """When a command was called."""
        path = self.folder / f"{name}.calls"
        return [float(line) for line in path.read_text().split()] if path.exists() else []

    def queue(self):
        """The state of each job that is queued or running, by its id."""
        return dict(line.split() for line in self.call("squeue", "-h", "-o", "%i %T").splitlines())

    def wait_until(self, condition):
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            alive = self._shell.poll() is None and time.monotonic() < deadline
            assert alive, (
                f"waited in vain; Slurm's log ends:\n{(self.folder / 'log.txt').read_text()[-3000:]}"
            )
            time.sleep(0.1)

    def stop(self):
        self._shell.communicate("exit\n")

    def _inside(self, line):
        print(line, file=self._shell.stdin, flush=True)


@contextmanager
def local_slurm(**settings):
    """A cluster with 8 CPUs, and with these further `settings` of slurm.conf."""
    with tempfile.TemporaryDirectory(prefix="slurm-") as folder:  # short, as a socket's path must be
        cluster = Cluster(Path(folder), settings)
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()
