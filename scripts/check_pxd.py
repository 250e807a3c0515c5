"""Checks that each `.pxd` file under some folders agrees with the `.py` file beside it.

Cython accepts the mistakes that this script looks for. The compiled module then behaves differently
from its source: it ignores an override, converts a value, or fails on a line that Python runs.

    .venv/bin/python scripts/check_pxd.py FOLDER...
"""

import ast
import builtins
import sys
from pathlib import Path

from Cython.Compiler import Nodes
from Cython.Compiler.TreeFragment import parse_from_strings

# Cython converts any value that is given one of these C types to the Python type beside it.
PYTHON_TYPES = {"bint": "bool", "double": "float", "Py_ssize_t": "int", "uint64_t": "int"}


def statements(node):
    """Yield the statements in the body of a `.pxd` file or of one of its classes."""
    if isinstance(node, Nodes.StatListNode):
        for child in node.stats:
            yield from statements(child)
    elif node is not None:
        yield node


def declarations(body, kind):
    """Yield each statement that declares a function or a variable, with its declarator."""
    for statement in statements(body):
        if isinstance(statement, Nodes.CVarDefNode):
            yield from ((statement, it) for it in statement.declarators if isinstance(it, kind))


def classes_in(pxd):
    """Return the classes of a `.pxd` file, without its forward declarations."""
    return [it for it in statements(pxd) if isinstance(it, Nodes.CClassDefNode) and it.body]


def assigned_names(source):
    """Return the variables that some Python code assigns or imports."""
    names = set()
    for node in ast.walk(source):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name)
    return names


def parameters_of(function):
    return [*function.args.posonlyargs, *function.args.args, *function.args.kwonlyargs]


def is_attribute_of_self(node):
    return isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self"


def assignments_in(function):
    """Yield each target of `=` with its value. `a, b = c, d` counts as two assignments."""
    for node in ast.walk(function):
        for target in node.targets if isinstance(node, ast.Assign) else ():
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                yield from zip(target.elts, node.value.elts, strict=False)
            else:
                yield target, node.value


def fields_of(source):
    """Return the annotation of each field in the body of a Python class."""
    return {it.target.id: it.annotation for it in source.body if isinstance(it, ast.AnnAssign)}


def attributes_of(source):
    """Return each attribute that a Python class sets, with its annotation or `None`.

    An attribute with no annotation has that of a parameter which is assigned to it.
    """
    attributes = fields_of(source)
    for node in ast.walk(source):
        if isinstance(node, ast.AnnAssign) and is_attribute_of_self(node.target):
            attributes[node.target.attr] = node.annotation
        elif is_attribute_of_self(node) and isinstance(node.ctx, ast.Store):
            attributes.setdefault(node.attr, None)
    for method in (it for it in source.body if isinstance(it, ast.FunctionDef)):
        parameters = {it.arg: it.annotation for it in parameters_of(method)}
        for target, value in assignments_in(method):
            if is_attribute_of_self(target) and attributes[target.attr] is None:
                attributes[target.attr] = parameters.get(ast.unparse(value))
    return attributes


def check_type(subject, declared_type, annotation):
    """Compare a C number with its annotation. An alias or a type variable is not looked up."""
    c_type = getattr(declared_type, "name", None)
    if c_type not in PYTHON_TYPES or annotation is None:
        return
    python_type = ast.unparse(annotation).strip("'")
    is_alias = python_type.isidentifier() and not hasattr(builtins, python_type)
    if python_type != PYTHON_TYPES[c_type] and not is_alias:
        yield declared_type, f"{subject} is a {c_type} here, but {python_type} in the source"


def check_functions(pxd, source):
    functions = {it.name: it for it in source.body if isinstance(it, ast.FunctionDef)}
    for statement, declarator in declarations(pxd, Nodes.CFuncDeclaratorNode):
        name = declarator.base.name
        if name not in functions:
            yield declarator, f"the source has no function {name}"
            continue
        function = functions[name]
        if isinstance(source, ast.ClassDef) and not statement.overridable:
            yield declarator, f"{name} must be cpdef, or Python's overrides of it are ignored"
        yield from check_type(f"the result of {name}", statement.base_type, function.returns)
        # An argument that has no type is parsed as a type that has no name.
        arguments = [it.declarator.name or it.base_type.name for it in declarator.args]
        in_source = [it.arg for it in parameters_of(function)]
        if arguments != in_source:
            yield declarator, f"{name} takes ({', '.join(in_source)}) in the source"
            continue
        for declared, argument in zip(declarator.args, parameters_of(function), strict=True):
            subject = f"{argument.arg} of {name}"
            yield from check_type(subject, declared.base_type, argument.annotation)
        for decorator in getattr(statement, "decorators", None) or ():
            for item in decorator.decorator.keyword_args.key_value_pairs:
                if item.key.value not in assigned_names(function):
                    yield item, f"{name} has no local variable {item.key.value} in the source"


def inherited_attributes(declared, all_classes):
    for base in declared.bases.args:
        parent = all_classes[base.name]
        yield from (it.name for _, it in declarations(parent.body, Nodes.CNameDeclaratorNode))
        yield from inherited_attributes(parent, all_classes)


def check_class(declared, source, all_classes):
    attributes = attributes_of(source)
    own = {it.name: stat for stat, it in declarations(declared.body, Nodes.CNameDeclaratorNode)}
    for name, statement in own.items():
        if name not in attributes:
            yield statement, f"{source.name} never sets {name} in the source"
        yield from check_type(f"{source.name}.{name}", statement.base_type, attributes.get(name))
    inherited = set(inherited_attributes(declared, all_classes))
    for name in sorted(attributes.keys() - own.keys() - inherited):
        yield declared, f"{source.name} sets {name} in the source, so it must be declared here"
    # A compiled dataclass takes its arguments in the order of the `.pxd` file.
    if any("dataclass" in ast.unparse(it) for it in source.decorator_list):
        fields = [name for name in fields_of(source) if name in own]
        if [name for name in own if name in fields] != fields:
            yield declared, f"the fields of {source.name} must be in the order {', '.join(fields)}"
    yield from check_functions(declared.body, source)


def check_module(pxd, source, all_classes):
    """Yield each node of a `.pxd` file that disagrees with the source, and the cause."""
    for statement, variable in declarations(pxd, Nodes.CNameDeclaratorNode):
        if variable.name not in assigned_names(source):
            yield statement, f"the source never sets {variable.name}, so it would be zero or None"
    yield from check_functions(pxd, source)
    classes = {it.name: it for it in source.body if isinstance(it, ast.ClassDef)}
    for declared in classes_in(pxd):
        if declared.class_name in classes:
            yield from check_class(declared, classes[declared.class_name], all_classes)
        else:
            yield declared, f"the source has no class {declared.class_name}"


def main(folders):
    parsed = {
        path: parse_from_strings(path.stem, path.read_text("utf-8"), level="module_pxd").body
        for folder in folders
        for path in sorted(Path(folder).rglob("*.pxd"))
    }
    if not parsed:
        sys.exit(f"There is no .pxd file under the folders that were given: {folders}")
    all_classes = {it.class_name: it for pxd in parsed.values() for it in classes_in(pxd)}
    mistakes = []
    for path, pxd in parsed.items():
        source = ast.parse(path.with_suffix(".py").read_text("utf-8"))
        for node, cause in check_module(pxd, source, all_classes):
            mistakes.append(f"{path}:{node.pos[1]}: {cause}")
    if mistakes:
        sys.exit("\n".join(mistakes))
    print(f"{len(parsed)} .pxd files agree with their source.")


if __name__ == "__main__":
    main(sys.argv[1:])
