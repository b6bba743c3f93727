from farr.orchestration.service.drop_folder import Watch


def test_a_copy_is_ready_once_it_has_stopped_changing(tmp_path):
    watch, file = Watch(), tmp_path / "release.zip"
    file.write_bytes(b"half")
    assert watch.ready(tmp_path, 0, 60) == []
    file.write_bytes(b"half and the rest")
    assert watch.ready(tmp_path, 70, 60) == watch.ready(tmp_path, 129, 60) == []
    assert watch.ready(tmp_path, 130, 60) == [file]
    assert watch.ready(tmp_path, 999, 60) == []


def test_a_file_marked_as_unfinished_holds_its_folder_back(tmp_path):
    (folder := tmp_path / "release").mkdir()
    (folder / "Deaths_1x1.txt").write_text("all")
    (folder / "Exposures_1x1.txt.part").write_text("stalled")
    watch = Watch()
    assert watch.ready(tmp_path, 0, 60) == watch.ready(tmp_path, 999, 60) == []


def test_loose_hmd_files_are_one_release(tmp_path):
    for name in ("Deaths_1x1.txt", "Exposures_1x1.txt"):
        (tmp_path / name).write_text("counts")
    watch = Watch()
    watch.ready(tmp_path, 0, 60)
    assert watch.ready(tmp_path, 60, 60) == [tmp_path]
