"""Stands in for sbatch, squeue and scancel, by the name in its first argument. Jobs are files in $MOCK_SLURM.

$MOCK_PLAN has a word for each call of sbatch, and its last word holds from then on: the job is to
`run` on this machine, to `wait` in the queue, to `vanish` from it at once, or sbatch is to `refuse` it.
A job waits for squeue's reason Priority, or for another as in `wait:Resources`.
The jobs go to the cluster `mock`, which is not the default one.
"""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

FOLDER = Path(os.environ["MOCK_SLURM"])
RUN = 'bash "$0.script" > "slurm-$SLURM_JOB_ID.out" 2>&1; rm -f "$0.queued"'


def sbatch(*_):
    number = len(list(FOLDER.glob("*.script"))) + 1
    job, plan = FOLDER / str(number), os.environ["MOCK_PLAN"].split()
    fate, _, reason = plan[min(number, len(plan)) - 1].partition(":")
    job.with_suffix(".script").write_text(sys.stdin.read())
    if fate == "refuse":
        sys.exit("sbatch: error: Batch job submission failed: Invalid account or account/partition combination")
    if fate == "vanish":
        Path(f"slurm-{number}.out").write_text("starting\nits last words\n")
    else:
        job.with_suffix(".queued").write_text("" if fate == "run" else reason or "Priority")
    if fate == "run":
        detached = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True}
        process = subprocess.Popen(["sh", "-c", RUN, job], env=os.environ | {"SLURM_JOB_ID": str(number)}, **detached)
        job.with_suffix(".group").write_text(str(process.pid))
    print(f"{number};mock")


def squeue(*words):
    if (FOLDER / "down").exists():
        sys.exit("slurm_load_jobs error: Unable to contact slurm controller (connect failure)")
    if "--clusters=mock" not in words:
        return
    print("CLUSTER: mock")
    (layout,) = [word.removeprefix("--format=") for word in words if word.startswith("--format=")]
    for job in FOLDER.glob("*.script"):
        try:
            reason = job.with_suffix(".queued").read_text()
            state = "PENDING" if reason else "RUNNING"
        except FileNotFoundError:
            state, reason = "FAILED", "NonZeroExitCode"
            if "--states=all" not in words or job.stem == "1":  # Slurm forgets old jobs
                continue
        partitions, node = os.environ.get("SBATCH_PARTITION", "short"), "" if state == "PENDING" else "node7"
        fields = {"i": job.stem, "T": state, "N": node, "P": partitions, "r": reason or "None"}
        print(re.sub("%(.)", r"{\1}", layout).format(**fields))


def scancel(where, *jobs):
    for job in jobs if where == "--clusters=mock" else ():
        queued, group = FOLDER / f"{job}.queued", FOLDER / f"{job}.group"
        if queued.exists() and group.exists():
            os.killpg(int(group.read_text()), signal.SIGKILL)
        queued.unlink(missing_ok=True)


if __name__ == "__main__":
    {"sbatch": sbatch, "squeue": squeue, "scancel": scancel}[sys.argv[1]](*sys.argv[2:])
