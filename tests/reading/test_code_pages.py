import unicodedata

import pytest


@pytest.mark.parametrize(
    ("page", "ids"),
    [
        ("cp1252", ["Besançon", "Köln", "Málaga"]),
        ("cp1250", ["Białystok", "Poznań", "Łódź"]),
        ("cp1251", ["Казань", "Москва", "Новосибирск"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα"]),
        ("cp932", ["さっぽろ", "大阪", "東京"]),
        ("cp874", ["กรุงเทพ", "ภูเก็ต", "เชียงใหม่"]),
        ("cp1258", ["Câ\u0300n Thơ", "Hà Nô\u0323i", "Huê\u0301"]),
        ("cp950", ["台北", "新竹", "高雄"]),
        ("cp936", ["上海", "北京", "广州"]),
        ("cp936", ["北京", "长春"]),
        ("cp949", ["대구", "부산", "서울"]),
        ("cp1254", ["Eskişehir", "Muğla", "İzmir"]),
        ("cp1252", ["Cantù", "Forlì", "può", "ciò"]),
        ("cp1252", ["Reykjavík", "Ísafjörður", "Þingvellir"]),
    ],
)
def test_code_pages(read, page, ids):
    content = ("id,x\n" + "".join(f"{name},1\n" for name in ids)).encode(page)
    columns, notes = read(content, "--by=id")
    assert set(columns["id"]) == {unicodedata.normalize("NFC", name) for name in ids}
    assert f"read as {page}, a guess" in notes
    assert read(content, "--by=id", f"--encoding={page}")[0] == columns


def test_a_name_that_was_asked_for_settles_the_guess(read):
    content = "đô\u0323,x\n1,2\n".encode("cp1258")
    assert read(content, "--channels=độ")[0] == {"độ": [1]}
