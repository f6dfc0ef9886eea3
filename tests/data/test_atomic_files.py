from pathlib import Path

import pytest

from data.atomic_files import staged


@pytest.mark.parametrize("held", ["a.csv", "points/c.csv", "z.csv"])
def test_a_file_that_is_held_open_leaves_all_the_old_ones(tmp_path, monkeypatch, held):
    """Windows refuses to replace a file that is open in Excel."""
    old, move = ["a.csv", "points/c.csv", "z.csv"], Path.replace

    def write(folder, names, text):
        (folder / "points").mkdir()
        for name in names:
            (folder / name).write_text(text)

    def refusing(source, target):
        if target == tmp_path / held:
            raise PermissionError(13, "Access is denied")
        return move(source, target)

    write(tmp_path, old, "old")
    monkeypatch.setattr(Path, "replace", refusing)

    with pytest.raises(OSError, match=f"open in another program.*{held}"), staged(tmp_path) as scratch:
        write(scratch, [*old, "b.csv"], "new")

    assert {path: path.read_text() for path in tmp_path.rglob("*.csv")} == {
        tmp_path / name: "old" for name in old
    }
