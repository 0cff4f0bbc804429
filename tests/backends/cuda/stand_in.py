"""A stand-in for the `cupy` module, whose kernels are our own source compiled for the host.

Like CuPy's, its array refuses to become or to mix with a NumPy array. Every call is first bound to
the signature of its namesake in the installed CuPy, and every transfer and wait is counted.
"""

import ast
import ctypes
import hashlib
import inspect
import os
import re
import subprocess
from collections import Counter
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace

import cupy as real
import numpy as np

counts = Counter()
checked = set()
_GUARD = 16


@cache
def _signature(name):
    """CuPy's compiled functions give their signature as the first line of their documentation."""
    function = real
    for part in name.split("."):
        function = getattr(function, part)
    try:
        return inspect.signature(function)
    except ValueError:
        pass
    if isinstance(function, real.ufunc):
        text = (
            ", ".join(f"x{k}" for k in range(function.nin))
            + ", /, out=None, *, casting=None, dtype=None"
        )
    else:
        text = re.match(r"[\w.]+\((.*?)\)( ->.*)?$", function.__doc__.strip().split("\n")[0])[1]
        text = re.sub(r"(^|, )\w+ (?=\w)", r"\1", text)
    arguments = ast.parse(f"def f({text}): pass").body[0].args
    arguments.defaults = [ast.Constant(None) for _ in arguments.defaults]
    arguments.kw_defaults = [default and ast.Constant(None) for default in arguments.kw_defaults]
    for argument in arguments.args + arguments.kwonlyargs:
        argument.annotation = None
    return inspect.signature(eval(f"lambda {ast.unparse(arguments)}: None"))


@cache
def _accepts(name, count, keywords):
    _signature(name).bind(*range(count), **dict.fromkeys(keywords))
    checked.add(name)


def check(name, arguments, keywords):
    _accepts(name, len(arguments), tuple(keywords))


def _inside(value):
    if isinstance(value, Array):
        return value._values
    if isinstance(value, (list, tuple)):
        return type(value)(map(_inside, value))
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return value


def _call(name, function, *arguments, **keywords):
    check(name, arguments, keywords)
    return Array(
        function(*_inside(arguments), **{key: _inside(value) for key, value in keywords.items()})
    )


class Array(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, values):
        self._values = np.asarray(values)

    shape = property(lambda self: self._values.shape)
    ndim = property(lambda self: self._values.ndim)
    size = property(lambda self: self._values.size)
    T = property(lambda self: Array(self._values.T))

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return map(Array, self._values)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __array_ufunc__(self, ufunc, method, *inputs, **keywords):
        assert method == "__call__"
        if "out" in keywords:
            (keywords["out"],) = keywords["out"]
        return _call(ufunc.__name__, ufunc, *inputs, **keywords)

    def __array_function__(self, function, types, arguments, keywords):
        return _call(function.__name__, function, *arguments, **keywords)

    def __getattr__(self, name):
        if name not in ("sum", "max", "min", "mean", "any", "all", "copy"):
            raise AttributeError(name)
        return partial(_call, f"ndarray.{name}", getattr(np.ndarray, name), self)

    def _index(self, key):
        key = _inside(key)
        assert getattr(key, "dtype", None) != np.bool_, (
            "indexing by a mask would wait for the device"
        )
        return key

    def __getitem__(self, key):
        return Array(self._values[self._index(key)])

    def __setitem__(self, key, value):
        self._values[self._index(key)] = _inside(value)

    def _wait(self, kind):
        counts["waits"] += 1
        return kind(self._values)

    def __float__(self):
        return self._wait(float)

    def __int__(self):
        return self._wait(int)

    def __bool__(self):
        return self._wait(bool)


def asarray(values):
    check("asarray", [values], {})
    counts["uploads"] += 1
    return Array(np.array(values))


def asnumpy(array):
    check("asnumpy", [array], {})
    counts["downloads"] += isinstance(array, Array)
    return np.array(array._values) if isinstance(array, Array) else np.asarray(array)


def empty(count, dtype):
    """Filled with nonsense, and followed by more, so that reading or writing astray shows."""
    check("empty", [count, dtype], {})
    room = np.full(np.prod(count) + _GUARD, -77, dtype)
    array = Array(room[:-_GUARD].reshape(count))
    array.guard = room[-_GUARD:]
    return array


zeros = partial(_call, "zeros", np.zeros)


def ascontiguousarray(array):
    check("ascontiguousarray", [array], {})
    return array if _inside(array).flags.c_contiguous else array.copy()


def _device_count():
    check("cuda.runtime.getDeviceCount", [], {})
    return 1


cuda = SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=_device_count))


def kernels_in(code):
    """Each kernel's parameters as (type, name), and whether it has a barrier."""
    found = re.findall(r"^KERNEL (\w+)\((.*?)\) \{(.*?)^\}", code, re.MULTILINE | re.DOTALL)
    return {
        name: ([tuple(p.strip().rsplit(" ", 1)) for p in given.split(",")], "__syncthreads" in body)
        for name, given, body in found
    }


@cache
def _compiled(code, single):
    launchers = [
        f'extern "C" void launch_{name}(int blocks, int threads, {", ".join(map(" ".join, given))}) '
        f"{{ run(blocks, threads, {int(barriers)}, [=] {{ {name}({', '.join(n for _, n in given)}); }}); }}"
        for name, (given, barriers) in kernels_in(code).items()
    ]
    header, source = Path(__file__).with_name("host.h"), "\n".join([code, *launchers]).encode()
    flags = ["-std=c++20", "-O2", "-shared", "-fPIC", "-pthread", "-ffp-contract=off"]
    flags += ["-Wall", "-Werror", *["-DSINGLE"] * single]
    # Each process of the tests needs the same libraries, so they are kept.
    name = hashlib.sha256(source + header.read_bytes() + repr(flags).encode()).hexdigest()
    library = header.parent / "__pycache__" / f"{name}.so"
    if not library.exists():
        library.parent.mkdir(exist_ok=True)
        own = library.with_suffix(f".{os.getpid()}")
        command = ["g++", *flags, "-include", header, "-x", "c++", "-", "-o", own]
        subprocess.run(command, input=source, check=True)
        own.replace(library)
    return ctypes.CDLL(str(library))


class RawModule:
    def __init__(self, **keywords):
        check("RawModule", [], keywords)
        self._code, self._single = keywords["code"], "-DSINGLE" in keywords["options"]

    def get_function(self, name):
        check("RawModule.get_function", [self, name], {})
        return partial(self._launch, name, kernels_in(self._code)[name][0])

    def _launch(self, name, parameters, grid, block, arguments):
        check("RawKernel.__call__", [self, grid, block, arguments], {})
        counts[name] += 1
        types = {
            "int": np.int32,
            "long long": np.int64,
            "double": np.float64,
            "real": np.float32 if self._single else np.float64,
        }
        passed = []
        for (kind, label), value in zip(parameters, arguments, strict=True):
            wanted = types[kind.removeprefix("const ").rstrip("*")]
            if kind.endswith("*"):
                assert value._values.dtype == wanted and value._values.flags.c_contiguous, (
                    name,
                    label,
                )
                passed.append(ctypes.c_void_p(value._values.ctypes.data))
            else:
                assert type(value) is wanted, (name, label)
                passed.append(np.ctypeslib.as_ctypes_type(wanted)(value))
        getattr(_compiled(self._code, self._single), f"launch_{name}")(grid[0], block[0], *passed)
        assert all((getattr(value, "guard", np.array(-77)) == -77).all() for value in arguments), (
            name
        )
