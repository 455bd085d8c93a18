import pytest

from gaslift.daemon.inputs.tag_list import load_tag_list
from gaslift.optimizer import InputError


def test_what_a_tag_list_does_not_use_is_named(tmp_path, caplog):
    (path := tmp_path / "tags.csv").write_text(
        "ID,Topic,Well,Signal,Scale\n1,a,A,Tbg Press,0.1\n2,b,A,Csg Press,1\nPad total,,,,2\n3,c,B,GLIR,1\n"
    )
    tags = [(tag.id, tag.signal) for tag in load_tag_list(path)]
    assert tags == [("A", "outlet_pressure"), ("A", "supply_pressure"), ("B", "injection")]
    assert "columns not used: ID, Scale" in caplog.text and "Pad total (line 4)" in caplog.text


def test_a_well_takes_no_tag_of_its_namesake_in_another_field(tmp_path):
    (path := tmp_path / "tags.csv").write_text("Area,Topic,Well,Signal\nTree,a,A,WHP\nManifold,b,A,GL\n")
    assert len(load_tag_list(path)) == 2
    path.write_text("Field,Topic,Well,Signal\nNorth,a,A,WHP\nSouth,b,A,WHP\n")
    with pytest.raises(InputError, match=":3: A WHP is also listed under another Field"):
        load_tag_list(path)
