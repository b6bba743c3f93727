import os

from farr.assets.validation.gate import RUNNERS
from farr.orchestration.runtime.head_start import validation_head_start
from farr.orchestration.settings import Settings
from farr.warehouse.sources.hmd.writing import write_hmd_folder
from farr.warehouse.store.home import Home


def test_only_a_lone_population_is_validated_in_another_process(synthetic, tmp_path):
    home = Home.open(tmp_path / "home", create=True)
    recent = [(code, data.window(2015)) for code, data in synthetic.items()]
    for count in (2, 1):
        write_hmd_folder(dict(recent[:count]), hmd := tmp_path / f"hmd{count}")
        with validation_head_start(home, Settings(hmd=hmd, execution={"workers": 2})):
            assert [run(os.getpid) != os.getpid() for run in list(RUNNERS)] == [True] * (count == 1)
        assert RUNNERS == []
