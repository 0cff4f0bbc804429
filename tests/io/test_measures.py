"""Users' own histograms, clouds and scientific images."""

import io

import numpy as np
import ot
import pandas as pd
import pytest
import tifffile
from PIL import Image
from scipy.stats import wasserstein_distance

import explorer as ex
from tests.io.test_images import GREY, LEVELS, MASS, encoded, npy
from tests.io.test_meaning import workbook

RNG = np.random.default_rng(0)
BINS, COUNTS = np.arange(10) * 5 + 2.5, RNG.integers(1, 30, (2, 10))
HISTOGRAMS = {
    "bin,count": lambda counts: pd.DataFrame({"bin": BINS, "count": counts}).to_csv(index=False),
    "with an index": lambda counts: pd.DataFrame({"age": BINS, "Frequency": counts}).to_csv(),
    "count first": lambda counts: pd.DataFrame({"n": counts, "value": BINS}).to_csv(index=False),
    "value_counts": lambda counts: (
        pd.Series(np.repeat(BINS, counts), name="age").value_counts().to_csv()
    ),
    "intervals": lambda counts: (
        pd.cut(pd.Series(np.repeat(BINS, counts)), range(0, 51, 5)).value_counts().to_csv()
    ),
    "two ends": lambda counts: pd.DataFrame(
        {"from": BINS - 2.5, "to": BINS + 2.5, "count": counts}
    ).to_csv(index=False),
    "with a total": lambda counts: HISTOGRAMS["bin,count"](counts) + f"Total,{counts.sum()}\n",
}


@pytest.mark.parametrize("form", HISTOGRAMS)
def test_a_histogram_keeps_its_bins_units(write, form):
    files = [write(f"{k}.csv", HISTOGRAMS[form](counts)) for k, counts in enumerate(COUNTS)]
    found = ex.solve(ex.load(*files, cost="euclidean")).value
    assert found == pytest.approx(wasserstein_distance(BINS, BINS, *COUNTS))
    kept = ex.load(*files, partial=True)
    assert [kept.a.sum(), kept.b.sum()] == COUNTS.sum(axis=1).tolist()


def test_two_histograms_in_one_table_and_bins_that_are_words(write):
    assert ex.solve(ex.load(write("h.csv", "bin,before,after\n10,1,0\n13,0,1\n"))).value == 9
    files = write("a.csv", "size,count\nS,1\nM,0\nL,3\n"), write("b.csv", "size,count\nL,1\nS,3\n")
    with pytest.warns(ex.InputWarning, match="in this order: S, M, L"):
        assert ex.load(*files).b.tolist() == [0.75, 0, 0.25]


def test_clouds_are_weighed_by_a_population_and_not_by_anything_else(write):
    text = "x,y,{}\n0,0,3\n1,0,1\n"
    files = [write(f"{name}.csv", text.format(name)) for name in ("population", "elevation")]
    assert ex.load(files[0], files[0]).a.tolist() == [0.75, 0.25]
    with pytest.warns(ex.InputWarning, match="'elevation' went unused.*mass='elevation'"):
        assert ex.load(*files).b.tolist() == [0.5, 0.5]
    assert ex.load(*files, mass="elevation").b.tolist() == [0.75, 0.25]


FEATURES = RNG.normal(size=(300, 50)), RNG.normal(size=(300, 50)) + 0.5
NAMED = [pd.DataFrame(own).add_prefix("f") for own in FEATURES]
CLOUDS = {
    "arrays": lambda: [npy(own) for own in FEATURES],
    "no header": lambda: [own.to_csv(index=False, header=False) for own in NAMED],
    "pandas' own header": lambda: [pd.DataFrame(own).to_csv() for own in FEATURES],
    "that without the index": lambda: [pd.DataFrame(own).to_csv(index=False) for own in FEATURES],
    "labelled, in another order": lambda: [
        NAMED[0].assign(label=1).to_csv(),
        NAMED[1].iloc[:, ::-1].assign(label=2).to_csv(),
    ],
    "named rows": lambda: [own.rename(index="cell {}".format).to_csv() for own in NAMED],
    "one table": lambda: [
        pd.concat([NAMED[0].assign(batch="u"), NAMED[1].assign(batch="v")]).to_csv(index=False)
    ],
    "one table, with numbers for labels": lambda: [
        pd.concat([own.assign(label=k) for k, own in enumerate(NAMED)]).to_csv(index=False)
    ],
    "one table with no header": lambda: [
        pd.concat([NAMED[0].assign(k="u"), NAMED[1].assign(k="v")]).to_csv(
            index=False, header=False
        )
    ],
    "records": lambda: [npy(own.to_records(index=False)) for own in NAMED],
}


@pytest.mark.parametrize("form", CLOUDS)
def test_points_with_many_features(write, form):
    problem = ex.load(*(write(f"{k}", data) for k, data in enumerate(CLOUDS[form]())))
    assert problem.cost == pytest.approx(ot.dist(*FEATURES))


def test_an_array_that_could_be_either_says_which_it_was_taken_for(write):
    noise = [write(f"{k}.npy", npy(np.abs(own))) for k, own in enumerate(FEATURES)]
    with pytest.warns(ex.InputWarning, match="a point with 50 coordinates.*kind='images'"):
        assert len(ex.load(*noise).a) == 300
    assert ex.load(*noise, kind="images").shape == (300, 50)
    smooth = write("s.npy", npy(np.outer(np.hanning(300), np.hanning(50))))
    with pytest.warns(ex.InputWarning, match="an image of 300×50.*kind='points'"):
        assert ex.load(smooth, smooth).shape == (300, 50)


def test_a_label_in_the_last_column_of_an_array(write):
    file = write("a.npy", npy(np.c_[np.concatenate(FEATURES), np.repeat([0, 1], 300)]))
    assert "label='column 51'" in ex.read(file).doubts[-1]
    assert ex.load(file, label="column 51").cost == pytest.approx(ot.dist(*FEATURES))


def test_more_than_two_sets(write):
    file = write(
        "f.csv",
        "length,width,species\n" + "".join(f"{k},0,{name}\n" * 2 for k, name in enumerate("uvw")),
    )
    with pytest.warns(ex.InputWarning, match="from 'u' to 'v', and 'w' went unused"):
        assert ex.solve(ex.load(file)).value == 1
    assert ex.solve(ex.read(file, source_set="W", target_set="u").problem).value == 4


@pytest.mark.parametrize("longitude", [10, 179.5])
def test_longitudes_and_latitudes_are_metres_apart(write, longitude):
    east = (longitude + 1 + 180) % 360 - 180
    files = (
        write("a.csv", f"city,lat,lon\nP,60,{longitude}\n"),
        write("b.csv", f"lon,lat\n{east},60\n"),
    )
    arc = 2 * 6371000 * np.arcsin(0.5 * np.sin(np.radians(0.5)))
    assert ex.solve(ex.load(*files, cost="euclidean")).value == pytest.approx(arc)


def test_a_cloud_over_a_continent_says_how_much_its_map_stretches(write):
    file = write("a.csv", "lon,lat\n-30,0\n30,0\n")
    with pytest.warns(ex.InputWarning, match=r"by more than 4\.7%"):  # (π/6) / sin(π/6) − 1
        ex.load(file, file)


def test_clouds_in_a_workbook(tmp_path):
    sheets = {"about": [["Made in spring"]], "a": [["x", "y"], [0, 0]], "b": [["x", "y"], [3, 4]]}
    assert ex.solve(ex.load(workbook(tmp_path / "b.xlsx", **sheets))).value == 25


def tiff(array, **options):
    tifffile.imwrite(stream := io.BytesIO(), array, **options)
    return stream.getvalue()


DEEP, THRICE = LEVELS.astype(np.uint16) * 7, np.dstack([LEVELS] * 3)
IMAGES = {
    "float64": tiff(LEVELS * 1e-60),
    "float16": tiff(LEVELS.astype(np.float16)),
    "uint32": tiff(LEVELS.astype(np.uint32) * 16_000_000),
    "uint64": tiff(LEVELS.astype(np.uint64) << 50),
    "int16, big-endian": tiff(DEEP.astype(np.int16), byteorder=">"),
    "12 bits": tiff(DEEP, bitspersample=12),
    "BigTIFF, in tiles": tiff(DEEP, bigtiff=True, tile=(16, 16), compression="zstd"),
    "LZW with a predictor": tiff(LEVELS.astype(np.float32), compression="lzw", predictor=True),
    "white is zero": tiff(65535 - DEEP, photometric="miniswhite"),
    "colour planes": tiff(np.stack([DEEP] * 3), photometric="rgb", planarconfig="separate"),
    "float colour": tiff(THRICE / 255, photometric="rgb"),
    "palette": tiff(
        255 - LEVELS, colormap=np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))
    ),
    "CMYK": encoded(GREY.convert("CMYK"), "TIFF"),
    "premultiplied": tiff(
        np.dstack([THRICE, LEVELS]), photometric="rgb", extrasamples=["assocalpha"]
    ),
    "grey with alpha": tiff(
        np.dstack([0 * DEEP + 65535, DEEP]), photometric="minisblack", extrasamples=["unassalpha"]
    ),
    "no data": tiff(np.where(LEVELS, LEVELS, -9999.0), extratags=[(42113, "s", 0, "-9999", True)]),
    "turned": tiff(np.rot90(DEEP), extratags=[(274, "H", 1, 6, True)]),
    "BMP": encoded(GREY, "BMP"),
    "PGM": encoded(Image.fromarray(DEEP), "PPM"),
}


@pytest.mark.parametrize("form", IMAGES)
def test_scientific_images(write, form):
    file = write("image", IMAGES[form])
    problem = ex.load(file, file)
    assert problem.shape == (3, 4) and problem.a == pytest.approx(MASS)


def test_stacks_channels_and_gaps(write):
    stack = np.arange(120, dtype=np.uint16).reshape(2, 2, 5, 6)
    file = write("z.tif", tiff(stack[:, 0], imagej=True, metadata={"axes": "ZYX"}))
    assert ex.load(file, file).a == pytest.approx(stack[:, 0].ravel() / stack[:, 0].sum())
    file = write("c.tif", tiff(stack, imagej=True, metadata={"axes": "ZCYX"}))
    with pytest.warns(ex.InputWarning, match="2 channels were averaged"):
        assert ex.load(file, file).a == pytest.approx(stack.sum(axis=1).ravel() / stack.sum())
    with pytest.raises(ex.InputError, match="2 × time and 2 × depth"):
        ex.load(write("t.tif", tiff(stack, imagej=True, metadata={"axes": "TZYX"})), file)
    file = write("n.tif", tiff(np.where(LEVELS, LEVELS, np.nan)))
    with pytest.warns(ex.InputWarning, match="9 pixels of NaN got no mass"):
        assert ex.load(file, file).a == pytest.approx(MASS)
    with pytest.raises(ex.InputError, match="mass cannot be negative"):
        ex.load(write("m.tif", tiff(LEVELS - 1.0)), file)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        (
            "a",
            b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + bytes(99),
            "HEIC files cannot be read. Save it as PNG",
        ),
        ("a", encoded(GREY.resize((16, 16)), "ICO"), "ICO files cannot be read"),
        ("a", encoded(GREY, "JPEG2000"), "JPX files cannot be read"),
        ("a.tga", encoded(GREY, "TGA"), "TGA files cannot be read"),
        ("a", encoded(GREY, "PDF"), "PDF files cannot be read"),
        ("a", '<svg xmlns="http://www.w3.org/2000/svg"/>', "SVG drawings cannot be read"),
        ("a.png", bytes(range(256)), "does not start as a PNG file does"),
    ],
    ids=range(7),
)
def test_a_format_that_we_lack_is_named(write, name, data, message):
    with pytest.raises(ex.InputError, match=message):
        ex.load(write(name, data), write("b.png", encoded(GREY)))
