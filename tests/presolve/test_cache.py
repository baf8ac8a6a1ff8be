"""Importing a toy package afresh stands for a new process: only the files carry over."""

import importlib
import pkgutil
import sys

import numba
import pytest
from llvmlite import ir

from milp_loop import presolve
from milp_loop.presolve import lanes, sealed
from milp_loop.presolve.cache import reached_modules

SOURCES = {
    "__init__": "",
    "limits": "MARGIN = 100\n",
    "clock": "TICK = 1000\n",
    "unrelated": "SOMETHING = 1\n",
    "callee": """
from milp_loop.presolve.compiled import inner
from toy.limits import MARGIN

@inner
def dwell(x):
    return x + 1 + MARGIN
""",
    "caller": """
from milp_loop.presolve.compiled import kernel
from toy import clock
from toy.callee import dwell

@kernel
def lap(x):
    return dwell(x) + clock.TICK
""",
}


class Toy:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def run(self):
        """The kernel's value at 0, and whether it came from the cache."""
        importlib.invalidate_caches()
        try:
            lap = importlib.import_module("toy.caller").lap
            return lap(0), bool(lap.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return Toy(tmp_path / "toy")


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("callee", "x + 1", "x + 2"), (1102, False)),
        (("limits", "100", "200"), (1201, False)),
        (("clock", "1000", "2000"), (2101, False)),
        (("unrelated", "1", "2"), (1101, True)),
    ],
)
def test_a_kernel_is_compiled_again_when_what_it_reaches_changes(toy, edit, expected):
    assert toy.run() == (1101, False)
    assert toy.run() == (1101, True)
    toy.edit(*edit)
    assert toy.run() == expected


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:]]
)
def test_a_damaged_cache_is_replaced(toy, damage):
    toy.run()
    (file,) = toy.folder.glob("__pycache__/*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert toy.run() == (1101, False)
    assert toy.run() == (1101, True)


def test_a_cache_file_that_cannot_be_written_is_done_without(toy):
    toy.run()
    (file,) = toy.folder.glob("__pycache__/*.nbc")
    file.unlink()
    file.mkdir()
    assert toy.run() == (1101, False)


def test_a_kernel_runs_where_no_folder_can_be_written_to(toy, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert toy.run() == toy.run() == (1101, False)


def without_a_private_class(monkeypatch):
    monkeypatch.setitem(sys.modules, "milp_loop.presolve.sealed", None)


def without_a_private_attribute(monkeypatch):
    def construct(cache, function):
        usual(cache, function)
        if isinstance(cache, sealed._Cache):
            del cache._cache_file

    usual = sealed.FunctionCache.__init__
    monkeypatch.setattr(sealed.FunctionCache, "__init__", construct)


@pytest.mark.parametrize("drop", [without_a_private_class, without_a_private_attribute])
def test_the_public_cache_stands_in_and_is_never_stale(toy, monkeypatch, drop):
    drop(monkeypatch)
    assert [toy.run(), toy.run()] == [(1101, False), (1101, True)]
    toy.edit("limits", "100", "200")
    assert toy.run() == (1201, False)
    assert numba.config.CACHE_DIR == ""


def test_a_private_option_that_numba_has_dropped_is_left_out(toy, monkeypatch):
    for kind in numba.core.cpu.CPUTargetOptions.__mro__:
        for name in {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"} & set(vars(kind)):
            monkeypatch.delattr(kind, name)
    with pytest.raises(KeyError, match="_nrt"):
        numba.njit(_nrt=False)(lambda: 0)()
    assert toy.run() == (1101, False)


def test_lanes_do_without_typed_pointers():
    """Numba itself may still need them, so they are switched off only around our own code."""
    table = ir.PointerType(ir.DoubleType())
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), [table]), "lanes")
    builder, opaque = ir.IRBuilder(function.append_basic_block()), ir.PointerType()
    context = numba.core.registry.cpu_target.target_context
    signature, write = lanes.load._defn(None, numba.float64[:, ::1], None, None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(context, "make_array", lambda _: lambda *_: None)
        patch.setattr(
            lanes.cgutils, "get_item_pointer", lambda *_, **__: ir.Argument(function, opaque)
        )
        loaded = write(context, builder, signature, [None, ir.IntType(64)(0), ir.IntType(64)(0)])
    assert str(loaded.type) == "<16 x double>" and "bitcast" not in str(function)


def test_a_numba_that_cannot_compile_the_presolve_is_named(cli, monkeypatch):
    def fail(_):
        raise AttributeError("module 'numba.core.cgutils' has no attribute 'get_item_pointer'")

    monkeypatch.setattr(presolve, "warm_up", fail)
    ran = cli("solve", "small-4")
    said = " ".join(ran.err.split())
    assert ran.code == 3 and 'pip install "numba>=' in said and "Traceback" not in said


def test_station_kernels_are_keyed_on_their_own_source_and_no_others_are():
    prefix = "milp_loop.presolve.station."
    for found in pkgutil.walk_packages(presolve.__path__, "milp_loop.presolve."):
        module = importlib.import_module(found.name)
        values = filter(numba.extending.is_jitted, vars(module).values())
        if any(value.__module__ == found.name for value in values):
            names = [reached.__name__ for reached in reached_modules(module)]
            assert "milp_loop.presolve.compiled" in names
            assert any(name.startswith(prefix) for name in names) == found.name.startswith(prefix)
            assert not (found.name.startswith(prefix) and any(".trip." in name for name in names))
