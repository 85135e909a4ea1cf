"""Stands in for sbatch, squeue and scancel, by the name in its first argument. Jobs are files in $MOCK_SLURM.

$MOCK_PLAN has a word for each call of sbatch, and its last word holds from then on: the job is to
`run` on this machine, to `wait` in the queue, to `vanish` from it at once, or sbatch is to `refuse` it.
The jobs go to the cluster `mock`, which is not the default one.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

FOLDER = Path(os.environ["MOCK_SLURM"])
RUN = 'bash "$0.script" > "$0.out" 2>&1; rm -f "$0.queued"'


def sbatch(*_):
    number = len(list(FOLDER.glob("*.script"))) + 1
    job, plan = FOLDER / str(number), os.environ["MOCK_PLAN"].split()
    fate = plan[min(number, len(plan)) - 1]
    job.with_suffix(".script").write_text(sys.stdin.read())
    if fate == "refuse":
        sys.exit("sbatch: error: Batch job submission failed: Invalid account or account/partition combination")
    if fate != "vanish":
        job.with_suffix(".queued").touch()
    if fate == "run":
        detached = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True}
        process = subprocess.Popen(["sh", "-c", RUN, job], env=os.environ | {"SLURM_JOB_ID": str(number)}, **detached)
        job.with_suffix(".group").write_text(str(process.pid))
    print(f"{number};mock")


def squeue(*words):
    if (FOLDER / "down").exists():
        sys.exit("slurm_load_jobs error: Unable to contact slurm controller (connect failure)")
    if "--clusters=mock" in words:
        print("CLUSTER: mock", *(path.stem for path in FOLDER.glob("*.queued")), sep="\n")


def scancel(where, *jobs):
    for job in jobs if where == "--clusters=mock" else ():
        queued, group = FOLDER / f"{job}.queued", FOLDER / f"{job}.group"
        if queued.exists() and group.exists():
            os.killpg(int(group.read_text()), signal.SIGKILL)
        queued.unlink(missing_ok=True)


if __name__ == "__main__":
    {"sbatch": sbatch, "squeue": squeue, "scancel": scancel}[sys.argv[1]](*sys.argv[2:])
