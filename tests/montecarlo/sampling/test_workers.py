import json
import os
import signal

import pytest
from distributed import Client, LocalCluster

import compare
import montecarlo
from compare.cli import main


@pytest.mark.parametrize(
    "simulate",
    [
        lambda **options: montecarlo.simulate("raid5_lse", precision=0.02, **options),
        lambda **options: montecarlo.simulate(
            "raid5_lse", metrics="losses", estimator="plain", **options
        ),
        lambda **options: montecarlo.simulate_array("3+1", precision=0.05, **options),
    ],
)
def test_the_seed_decides_the_numbers_and_the_threads_do_not(simulate):
    assert simulate(jobs=1) == simulate(jobs=2) == simulate(jobs=7) != simulate(seed=1)


def test_a_cluster_gives_the_local_numbers_though_a_worker_dies(capsys):
    options = {"sweep": {"hep": [0, 0.1]}, "runs": 60_000, "seed": 3}
    local = compare.simulate_sweep("raid5_lse", **options)
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(done):
            if victims and 0.1 < done < 0.9:
                os.kill(victims.pop(), signal.SIGKILL)

        remote = compare.simulate_sweep("raid5_lse", executor=client, progress=kill_one, **options)
        assert not victims
        assert remote.rows == local.rows

        with pytest.raises(SystemExit) as stop:
            main(
                ["simulate", "raid5", "--format", "json", "--scheduler", cluster.scheduler_address]
            )
        assert stop.value.code == 0
        assert json.loads(capsys.readouterr().out)["rows"] == compare.simulate_sweep("raid5").rows
