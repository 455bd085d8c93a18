from gaslift.daemon.inputs.tag_list import load_tag_list


def test_what_a_tag_list_does_not_use_is_named(tmp_path, caplog):
    (path := tmp_path / "tags.csv").write_text(
        "ID,Topic,Well,Signal,Scale\n1,a,A,Tbg Press,0.1\n2,b,A,Csg Press,1\nPad total,,,,2\n3,c,B,GLIR,1\n"
    )
    tags = [(tag.id, tag.signal) for tag in load_tag_list(path)]
    assert tags == [("A", "outlet_pressure"), ("A", "supply_pressure"), ("B", "injection")]
    assert "columns not used: ID, Scale" in caplog.text and "Pad total (line 4)" in caplog.text
