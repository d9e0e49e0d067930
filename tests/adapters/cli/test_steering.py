from pathlib import Path


def test_a_list_is_chosen_from_and_its_other_columns_come_along(imfwa, rig):
    Path("stock.csv").write_text(
        "Stock of May\nID;Part;Length;Turns;Core\n71;=A-1;0,25;4;air\n72;B-2;0,5;5;AIR\n73;C-3;0,75;9;air\n"
    )
    imfwa("focus", rig, "turns <= 5")
    asked = imfwa("ask", rig, "-n", 3, "--among", "stock.csv")
    found = sorted((row["length"], row["extra.id"], row["Part"]) for row in asked.rows)
    assert found == [("0.25", "71", "'=A-1"), ("0.5", "72", "B-2")]
    assert "Only 2 of 3: every design in the list has been asked, or breaks the focus" in asked.err
    assert "2 told" in imfwa("tell", rig, "-", stdin=asked.out.replace(",,,,", ",1,2,3,")).err
    imfwa("ask", rig, "--among", "stock.csv", code=3)
    refused = imfwa("ask", rig, "--among", "-", stdin="length,turns,core\n0.1,3,air\n7,3,air\n", code=2)
    assert "row 3, column 'length': '7' is outside the bounds" in refused.err
