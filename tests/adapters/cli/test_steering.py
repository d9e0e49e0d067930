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
    assert "lists no design" in imfwa("ask", rig, "--among", "-", stdin="length,turns,core\n", code=2).err
    refused = imfwa("ask", rig, "--among", "-", stdin="length,turns,core\n0.1,3,air\n7,3,air\n", code=2)
    assert "row 3, column 'length': '7' is outside the bounds" in refused.err


def test_designs_beyond_the_bounds_are_added_on_request_and_read_back(imfwa, rig):
    words = ["length=1.5", "turns=12", "core=air", "loss=1", "gain=2", "heat=3"]
    assert "--keep-outside" in imfwa("add", rig, *words, code=2).err
    assert "kept as infeasible" in imfwa("add", rig, *words, "--keep-outside").err
    sheet = imfwa("export", rig, "--all")
    assert [(row["length"], row["feasible"]) for row in sheet.rows] == [("1.5", "false")]
    assert imfwa("add", rig, "-", "--keep-outside", "--json", stdin=sheet.out).json["unchanged"] == 1
    assert imfwa("tell", rig, "-", "--json", stdin=sheet.out).json["unchanged"] == [0]
    assert "No design meets" in imfwa("status", rig).out
    imfwa("report", rig)
