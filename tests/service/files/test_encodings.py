"""Names and labels keep their letters in the legacy encodings, or the doubt is told."""

import pytest

# The names of x and y, then three labels.
WRITTEN = {
    "cp1252 mac_roman cp850": [
        "Größe;Gewicht;München;Köln;Düsseldorf",
        "Année;Température;Orléans;Nîmes;Besançon",
        "Año;Población;Málaga;León;Cádiz",
        "Preço;Mês;São Paulo;Goiânia;Belém",
        "Päivä;Lämpötila;Jyväskylä;Hämeenlinna;Oulu",
    ],
    "cp1252": [
        "Temp °C;Dose µg;a;b;c",
        "x;Prix €;São Paulo;København;Zürich",
        "Età;y;Forlì;Cantù;a",
    ],
    "cp1250 iso8859_2 cp852": [
        "Rok;Wartość;Łódź;Kraków;Gdańsk",
        "Výška;Věk;Plzeň;České Budějovice;Ústí",
        "Godina;Količina;Šibenik;Varaždin;Đakovo",
    ],
    "iso8859_15": ["Année;Prix;cœur;Sète;œuf"],
    "iso8859_2": ["Rok;Délka;Plzeň;Žatec;Šumperk"],
    "cp1250": ["Év;Hőmérséklet;Győr;Pécs;Békéscsaba"],
    "cp1254": ["Sene;Değer;İstanbul;Muğla;Eskişehir"],
    "cp1257": ["Metai;Reikšmė;Šiauliai;Klaipėda;Panevėžys", "Gads;Vērtība;Rīga;Liepāja;Jūrmala"],
    "cp1251 koi8_r cp866": ["Год;Доход;Москва;Казань;Омск"],
    "cp1253": ["Έτος;Τιμή;Αθήνα;Πάτρα;Λάρισα"],
    "cp1255": ["שנה;ערך;חיפה;ירושלים;אילת"],
    "cp1256": ["السنة;القيمة;القاهرة;الرياض;دبي"],
    "cp874": ["ปี;รายได้;กรุงเทพ;เชียงใหม่;ภูเก็ต"],
    "cp932 euc_jp": ["年齢;データ;東京;大阪;北海道"],
    "gb18030": ["年份;收入;北京;上海;广州"],
    "cp950": ["年份;收入;臺北;高雄;臺中"],
    "cp949": ["연도;소득;서울;부산;대구"],
}
CASES = [
    (encoding, words.split(";"))
    for encodings, texts in WRITTEN.items()
    for encoding in encodings.split()
    for words in texts
]


def saved(words, encoding):
    x, y, *labels = words
    return "\n".join([f"{x};{y};g", *(f"1;2;{label}" for label in labels)]).encode(encoding)


@pytest.mark.parametrize(("encoding", "words"), CASES)
def test_names_and_labels_keep_their_letters(read, listing, encoding, words):
    content = saved(words, encoding)
    assert list(read(content, *words[:2], group="g").samples) == words[2:]
    listed = listing(content)
    assert [column.name for column in listed.columns][:2] == words[:2]
    assert [warning.code for warning in listed.warnings] == ["encoding_assumed"]


def test_a_name_that_two_pages_spell_alike_does_not_settle_the_labels(read):
    content = saved(["Größe", "y", "Gyõr", "b"], "cp1252")
    assert [note.code for note in read(content, "Größe", group="g").notes] == ["encoding_assumed"]


def test_a_label_far_down_the_file_counts(read):
    content = ("x,y,g\n" + "1,2,a\n" * 20_000 + "1,2,Łódź\n").encode("cp1250")
    assert list(read(content, group="g").samples) == ["a", "Łódź"]
