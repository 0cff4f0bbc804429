import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, TiffImagePlugin

import explorer as ex
from explorer.io.formats import colours_of
from explorer.io.source import Source

LEVELS = np.array([[0, 255, 0, 0], [0, 0, 0, 0], [51, 0, 0, 102]], np.uint8)
MASS = LEVELS.ravel() / LEVELS.sum()


def encoded(image, kind="PNG", **options):
    image.save(stream := io.BytesIO(), kind, **options)
    return stream.getvalue()


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def with_alpha(colour):
    return Image.fromarray(np.dstack([np.full((3, 4, 3), colour, np.uint8), LEVELS]))


GREY = Image.fromarray(LEVELS)
FORMS = {
    "grey": encoded(GREY),
    "colour": encoded(GREY.convert("RGB")),
    "palette": encoded(GREY.convert("P")),
    "alpha": encoded(with_alpha(255)),
    "16-bit": encoded(Image.fromarray(LEVELS.astype(np.uint16) * 3)),
    "TIFF": encoded(GREY, "TIFF", compression="tiff_lzw"),
    "float TIFF": encoded(Image.fromarray(LEVELS.astype(np.float32) / 1000), "TIFF"),
    "NPY": npy(LEVELS),
    "CSV": "0,255,0,0\n0,0,0,0\n51,0,0,102\n",
    "CSV with decimal commas": "0;25,5;0;0\r\n0;0;0;0\r\n5,1;0;0;10,2\r\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_mass(write, form):
    file = write("image", FORMS[form])
    problem = ex.load(file, file)
    assert problem.shape == (3, 4) and problem.a == pytest.approx(MASS)


def test_dark_can_be_mass_and_what_is_transparent_is_none(write):
    files = (
        write("a.png", encoded(Image.fromarray(255 - LEVELS))),
        write("b.png", encoded(with_alpha(0))),
    )
    problem = ex.load(*files, mass="dark")
    assert problem.a == pytest.approx(MASS) and problem.b == pytest.approx(MASS)
    with pytest.raises(ex.InputError, match="b.png: the image is blank.*dark as mass"):
        ex.load(*files)


@pytest.mark.parametrize("mode", ["RGB", "CMYK"])
def test_a_jpeg_is_turned_as_its_camera_says(write, mode):
    large = GREY.resize((64, 48), Image.NEAREST)
    exif = Image.Exif()
    exif[0x0112] = 6
    photo = write(
        "a.jpg", encoded(large.rotate(90, expand=True).convert(mode), "JPEG", quality=95, exif=exif)
    )
    assert ex.load(photo, write("b.png", FORMS["grey"])).a == pytest.approx(MASS, abs=0.01)


def test_two_sizes_are_reconciled_with_mass_conserved(write):
    wide, tall = np.random.default_rng(0).random((10, 30)), np.ones((17, 7))
    problem = ex.load(write("a.npy", npy(wide)), write("b.npy", npy(tall)), unbalanced=1)
    assert problem.shape == (17, 17)
    assert (problem.a.sum(), problem.b.sum()) == pytest.approx((wide.sum(), tall.sum()))
    assert ex.load(write("a.npy", npy(wide)), write("b.npy", npy(wide)), resolution=6).shape == (
        2,
        6,
    )


def test_a_header_that_claims_a_huge_image_is_refused(write):
    header = b"IHDR" + struct.pack(">II", 10_000, 10_000) + FORMS["grey"][24:29]
    huge = FORMS["grey"][:12] + header + struct.pack(">I", zlib.crc32(header)) + FORMS["grey"][33:]
    for data, message in (
        (huge, "past the limit"),
        (FORMS["grey"][:45], "a.png: this is not a valid image"),
        (npy(-np.ones(2)), "negative"),
    ):
        with pytest.raises(ex.InputError, match=message):
            ex.load(write("a.png", data), write("b.png", FORMS["grey"]))


def test_point_clouds(write):
    first, second = write("a.csv", "X,Y,Weight\n0,0,3\n1,0,1\n"), write("b.csv", "id;x;y\np;0;2\n")
    both = write("c.csv", "set,x,y,mass\ntarget,0,2,1\nsource,0,0,3\nsource,1,0,1\n")
    for problem in (ex.load(first, second), ex.load(both)):
        assert ex.solve(problem).value == pytest.approx(0.75 * 4 + 0.25 * 5)
    bare = write("d.csv", "0,0\n1,0\n2,0\n3,1\n")
    with pytest.raises(ex.InputError, match="could be points or a matrix"):
        ex.load(bare, bare)
    assert ex.load(bare, bare, kind="points").cost[0, 3] == 10
    with pytest.raises(ex.InputError, match="Expected two"):
        ex.load(first)


def test_three_images_make_a_barycenter(write):
    file = write("a.png", FORMS["grey"])
    assert ex.load(file, file, file, weights=[2, 1, 1]).weights.tolist() == [0.5, 0.25, 0.25]


@pytest.mark.parametrize("seed", range(3))
def test_what_is_saved_loads_the_same(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for problem in (
        ex.CouplingProblem(rng.random(3), rng.random(2), rng.random((3, 2)), unbalanced=2),
        ex.CouplingProblem.from_points(rng.random((4, 3)), rng.random((5, 3)), cost="euclidean"),
        ex.CouplingProblem.from_images(*rng.random((2, 3, 4)), cost="wfr", unbalanced=0.1),
        ex.BarycenterProblem.from_images(rng.random((3, 2, 4)), rng.random(3)),
    ):
        ex.save(problem, tmp_path / "p.npz")
        loaded = ex.load(tmp_path / "p.npz")
        assert type(loaded) is type(problem) and loaded.shape == problem.shape
        assert np.array_equal(loaded.cost, problem.cost)
        assert ex.solve(loaded, 0.1).value == pytest.approx(ex.solve(problem, 0.1).value, rel=1e-12)


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [("RGB", "webp"), ("P", "gif"), ("CMYK", "tiff"), ("RGBA", "png"), ("RGB", "jpg")],
)
def test_colours_are_read_upright_in_any_mode(tmp_path, mode, suffix):
    pixels = np.zeros((32, 64, 3), np.uint8)
    pixels[:, :32], pixels[:, 32:] = (255, 0, 0), (0, 0, 255)
    image, exif = Image.fromarray(pixels).convert(mode), Image.Exif()
    if suffix == "jpg":
        image, exif[0x0112] = image.rotate(90, expand=True), 6
    image.save(tmp_path / f"p.{suffix}", exif=exif)
    found = colours_of(Source.open(tmp_path / f"p.{suffix}"), 16)
    assert found.shape == (8, 16, 3)
    assert found[4, [2, -2]] == pytest.approx(np.array([[255, 0, 0], [0, 0, 255]]), abs=8)


def test_colours_that_are_deep_transparent_or_damaged(tmp_path):
    Image.fromarray(np.uint16([[0, 32896, 65535]])).save(deep := tmp_path / "deep.png")
    assert colours_of(Source.open(deep), 16)[0, :, 1].tolist() == [0, 128, 255]
    Image.new("RGBA", (1, 1)).save(clear := tmp_path / "clear.png")
    assert colours_of(Source.open(clear), 16).tolist() == [[[255] * 3]]
    with pytest.raises(ex.InputError, match=r"cut\.png"):
        colours_of(Source("cut.png", deep.read_bytes()[:44]), 16)


def deep_png(channels, clear=()):
    """Sixteen bits a channel, which Pillow cannot write."""

    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    rows, columns, count = channels.shape
    header = struct.pack(">IIBBBBB", columns, rows, 16, (0, 4, 2, 6)[count - 1], 0, 0, 0)
    pixels = b"".join(b"\0" + row.astype(">u2").tobytes() for row in channels)
    keyed = chunk(b"tRNS", struct.pack(f">{len(clear)}H", *clear)) if clear else b""
    body = (
        chunk(b"IHDR", header) + keyed + chunk(b"IDAT", zlib.compress(pixels)) + chunk(b"IEND", b"")
    )
    return b"\x89PNG\r\n\x1a\n" + body


@pytest.mark.parametrize("mass", ["light", "dark"])
@pytest.mark.parametrize("colours", [1, 3])
@pytest.mark.parametrize("hidden_by", ["alpha", "a transparent colour"])
def test_sixteen_bits_keep_their_depth_and_their_transparency(write, mass, colours, hidden_by):
    levels = np.array([[3, 200, 40000], [65535, 257, 258]])
    channels, shown = np.dstack([levels] * colours), levels != 257
    if hidden_by == "alpha":
        file = write("a.png", deep_png(np.dstack([channels, 300 * shown])))
    else:
        file = write("a.png", deep_png(channels, [257] * colours))
    wanted = (shown * (levels if mass == "light" else 65535 - levels)).ravel()
    assert ex.load(file, file, mass=mass).a == pytest.approx(wanted / wanted.sum(), rel=1e-6)


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("flagged", [False, True])
def test_a_tiffs_thumbnail_is_ignored(write, first, flagged):
    small = GREY.resize((3, 2) if flagged else (2, 1))
    pages = [small, GREY] if first else [GREY, small]
    stream = io.BytesIO()
    with TiffImagePlugin.AppendingTiffWriter(stream) as writer:
        for page in pages:
            page.copy().save(writer, "TIFF", tiffinfo={254: int(flagged and page is small)})
            writer.newFrame()
    file = write("a.tif", stream.getvalue())
    assert ex.load(file, file).a == pytest.approx(MASS)
    assert colours_of(Source.open(file), 400).shape == (3, 4, 3)


def test_partial_images_keep_their_masses(write):
    files = write("a.npy", npy(3.0 * LEVELS)), write("b.npy", npy(LEVELS))
    assert ex.solve(ex.load(*files, partial=True)).unmoved[0] == pytest.approx(2.0 * LEVELS.ravel())
