"""sbatch, squeue, scancel and scontrol, as far as tailsure and its tests use them.

Run as `mock_slurm.py FOLDER COMMAND ARGUMENTS`. Each job is a few files in FOLDER. As Slurm's manual says, a
job is PENDING, RUNNING and then COMPLETED, FAILED or CANCELLED, and scancel signals all its processes.

Each line of FOLDER/timeouts makes one call of sbatch time out: `lost` before it has queued the job, and
`taken` after.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

KNOWN = {"job-name", "chdir", "output", "no-requeue", "hold", "cpus-per-task", "mem", "time", "clusters"}
TIMED_OUT = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"


def sbatch(jobs, options, _):
    if unknown := set(options) - KNOWN:
        sys.exit(f"sbatch: unrecognized option '--{unknown.pop()}'")
    timeouts = path.read_text().split() if (path := jobs / "timeouts").exists() else []
    path.write_text("\n".join(timeouts[1:]))
    if timeouts[:1] == ["lost"]:
        sys.exit(TIMED_OUT)
    job = jobs / options["job-name"]
    job.with_name(f"{job.name}.sh").write_text(sys.stdin.read())
    if "hold" in options:
        job.with_name(f"{job.name}.held").touch()
    set_state(job, "PENDING")
    if os.fork():
        if timeouts:
            sys.exit(TIMED_OUT)
        print("Submitted batch job", options["job-name"])
        return
    os.setsid()
    for stream in range(3):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    while job.with_name(f"{job.name}.held").exists() and state(job) == "PENDING":
        time.sleep(0.05)
    if state(job) == "PENDING":
        run(job, options)


def run(job, options):
    given = {"SLURM_JOB_ID": job.name, "SLURM_CPUS_PER_TASK": options.get("cpus-per-task", "1")}
    with Path(options["chdir"], options["output"]).open("w") as log:
        script = ["bash", f"{job}.sh"]
        process = subprocess.Popen(
            script, cwd=options["chdir"], env=os.environ | given, stdout=log, stderr=log
        )
    set_state(job, "RUNNING")
    code = process.wait()
    if state(job) == "RUNNING":
        set_state(job, "FAILED" if code else "COMPLETED")


def squeue(jobs, options, _):
    for job in (path.with_suffix("") for path in jobs.glob("*.state")):
        if options.get("states") == "all" or state(job) in ("PENDING", "RUNNING"):
            line = options["format"]
            for code, value in {"%j": job.name, "%i": job.name, "%T": state(job), "%r": "None"}.items():
                line = line.replace(code, value)
            print(line)


def scancel(jobs, options, _):
    job = jobs / options["name"]
    if state(job) not in ("PENDING", "RUNNING"):
        return
    set_state(job, "CANCELLED")
    send(job, signal.SIGTERM)


def send(job, number):
    for pid in sorted((int(name) for name in os.listdir("/proc") if name.isdigit()), reverse=True):
        with suppress(OSError):
            if f"SLURM_JOB_ID={job.name}".encode() in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                os.kill(pid, number)


def scontrol(jobs, _, arguments):
    verb, name = arguments
    if verb == "release":
        (jobs / f"{name}.held").unlink()
    else:
        set_state(jobs / name, "SUSPENDED" if verb == "suspend" else "RUNNING")
        send(jobs / name, signal.SIGSTOP if verb == "suspend" else signal.SIGCONT)


def state(job):
    with suppress(FileNotFoundError):
        return job.with_name(f"{job.name}.state").read_text()


def set_state(job, value):
    draft = job.with_name(f"{job.name}.{os.getpid()}")
    draft.write_text(value)
    draft.replace(job.with_name(f"{job.name}.state"))


if __name__ == "__main__":
    folder, command, *given = sys.argv[1:]
    pairs = (argument[2:].partition("=")[::2] for argument in given if argument.startswith("--"))
    options = dict(pairs)
    # Each other cluster has a subfolder. Of the commands, only sbatch heeds SBATCH_CLUSTERS.
    cluster = options.get("clusters", os.environ.get("SBATCH_CLUSTERS", "") if command == "sbatch" else "")
    (jobs := Path(folder, cluster)).mkdir(exist_ok=True)
    {one.__name__: one for one in (sbatch, squeue, scancel, scontrol)}[command](jobs, options, given)
