import pytest

from tests.data.helpers import read
from tests.helpers import warns
from varzoo.data.losses import read_losses
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")


@pytest.mark.parametrize(
    "text",
    [
        "date,loss\n2024-01-08,1500.5\n2024-01-08,1500.5\n2024-03-01,20000",
        'Claim No,Date,Age,Claim amount\n7,1/3/2024,40,"$1,500.50"\n9,1/3/2024,31,1500.5\n'
        "4,1/30/2024,55,20k",
        "Jahr;Schadenhöhe\n2021;1.500,5\n2021;1.500,5\n2023;20.000\nSumme;23.001",
        "1500.5\n1500.5\n20000",
        "Claim,Amount\n5012,1500.5\n7731,1500.5\n6120,20000",
        '"","x"\n"1",1500.5\n"2",1500.5\n"3",20000',
    ],
)
def test_losses(text):
    losses = read(text, read_losses)
    assert losses.tolist() == [1500.5, 1500.5, 20000]
    assert losses.attrs["reading"]["kind"] == "losses"


def test_losses_that_need_attention():
    with pytest.raises(InputError, match=r"'Building', 'Contents'.*--column"):
        read("Building,Contents\n5,6\n70,8", read_losses)
    assert read("Building,Contents\n5,6\n70,8", read_losses, column="contents").tolist() == [6, 8]
    with pytest.raises(InputError, match=r"'about 2\.5' in row 2"):
        read("Loss\nabout 2.5\n5\n70", read_losses)
    with warns("negative-losses", match="1 of the 2 losses are negative"):
        read("loss\n5\n-6", read_losses)
    with warns("ambiguous-total"):
        assert len(read("Type,Loss\nTotal,90\nPartial,5\nTotal,70", read_losses)) == 3
    with pytest.raises(InputError, match=r"'5\.5x' in row 2"):
        read("Loss,Sum insured\n5.5x,900\n7.5x,800", read_losses)
    with warns("undated-rows"):
        assert len(read("date,loss\n2024-01-08,5\n,6\n2024-01-09,7", read_losses)) == 3


def test_a_footnote_mark_is_no_digit():
    with pytest.raises(InputError, match=r"'340 \[1\]' in row 3"):
        read("Loss\n120\n340¹\n95", read_losses)


def test_points_among_whole_numbers_may_mark_thousands():
    text = "Schaden\n950\n1.234\n12.500\n480"
    with pytest.raises(InputError, match="--decimal"):
        read(text, read_losses)
    assert read(text, read_losses, decimal=",").tolist() == [950, 1234, 12500, 480]
