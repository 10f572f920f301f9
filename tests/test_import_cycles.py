"""No two modules import each other, directly or through others, even inside functions or only for annotations."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import carteira


def modules_in(package):
    modules = {}
    for file in package.rglob("*.py"):
        parts = file.relative_to(package.parent).with_suffix("").parts
        modules[".".join(parts).removesuffix(".__init__")] = file
    return modules


def imports_of(file, modules):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in modules else node.module


def a_cycle_in(package):
    modules = modules_in(package)
    graph = {name: set(imports_of(file, modules)) for name, file in modules.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other():
    assert a_cycle_in(Path(carteira.__file__).parent) == []


def test_a_cycle_through_a_function_is_found(tmp_path):
    package = tmp_path / "shop"
    package.mkdir()
    (package / "__init__.py").write_text("")
    (package / "a.py").write_text("from shop import b")
    (package / "b.py").write_text("import shop.c")
    (package / "c.py").write_text("def late():\n    from shop.a import thing")
    assert set(a_cycle_in(package)) == {"shop.a", "shop.b", "shop.c"}
