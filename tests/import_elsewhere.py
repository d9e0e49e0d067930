"""Import modules as another system would: `python import_elsewhere.py win32|darwin MODULE...`."""

import os
import signal
import sys
from importlib import import_module

LINUX_ONLY = {
    os: "O_DIRECT O_TMPFILE fdatasync pidfd_open pipe2 posix_fadvise posix_fallocate sched_getaffinity",
    signal: "SIGPWR SIGRTMIN pidfd_send_signal sigtimedwait sigwaitinfo",
}
POSIX_ONLY = {
    os: "O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK O_SYNC WNOHANG fork geteuid getpgid getpgrp getsid "
    "getuid killpg lockf mkfifo nice pread pwrite register_at_fork setpgid setsid statvfs sync sysconf uname",
    signal: "SIGALRM SIGBUS SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGTSTP SIGUSR1 SIGUSR2 "
    "SIGWINCH SIGXCPU alarm pthread_kill pthread_sigmask setitimer",
}
POSIX_MODULES = ("fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty")


def take_away(names_by_module):
    for module, names in names_by_module.items():
        for name in names.split():
            vars(module).pop(name, None)


def main(platform, *modules):
    # Other packages' builds for this system may rightly need what we take away, so they load beforehand.
    for name in modules:
        import_module(name)
    for name in [name for name in sys.modules if name.startswith("asktell_imfwa")]:
        del sys.modules[name]

    real_platform, sys.platform = sys.platform, platform
    take_away(LINUX_ONLY)
    if platform == "win32":
        take_away(POSIX_ONLY)
        sys.modules.update(dict.fromkeys(POSIX_MODULES))
    for name in modules:
        print(import_module(name).__name__)
    sys.platform = real_platform


if __name__ == "__main__":
    main(*sys.argv[1:])
