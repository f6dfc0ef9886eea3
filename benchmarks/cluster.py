"""What a Dask cluster adds to a study: `python -m benchmarks.cluster`.

The same study runs on this machine's cores, and on a cluster of as many workers on those cores. The
difference is what further machines must earn back.
"""

import shutil
import tempfile
from pathlib import Path

from distributed import LocalCluster

from benchmarks.fronts import CASES, rotable
from models.parallel import cores

STUDY = "--lines 8 --lines 10 --min-stock 0 --min-stock 1 --points 3 --gap 0.01"


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(n_workers=cores(), threads_per_worker=1, dashboard_address=None) as cluster,
    ):
        local = shutil.copytree(CASES / "main-10-lines", Path(scratch, "local"))
        remote = shutil.copytree(local, Path(scratch, "remote"))
        with (remote / "fleet.toml").open("a") as settings:
            settings.write(f'\n[solver]\ncluster = "{cluster.scheduler_address}"\n')
        print("| run | own processes (s) | Dask (s) |\n|---|--:|--:|")
        for run in "first", "second", "third":
            seconds = [rotable("study", folder, *STUDY.split())[1] for folder in (local, remote)]
            print(f"| {run} | {seconds[0]:.1f} | {seconds[1]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
