"""The public interface as plain data. Run it as a script to store that of a release in tests/stored."""

import dataclasses
import inspect
import json

import typer.main

import mskp
from mskp.cli import app


def parameters(function):
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def python_names():
    """Each public name, with its parameters if it can be called."""
    names = {}
    for module in (mskp, mskp.kernels, mskp.experiments, mskp.plot):
        for name in getattr(module, "__all__", None) or ("scenarios", "trace"):
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = parameters(member) if inspect.isroutine(member) else None
            if inspect.isclass(member) and not issubclass(member, Exception):
                names |= class_names(path, member)
    return names


def class_names(path, kind):
    fields = [*getattr(kind, "__annotations__", ()), *getattr(kind, "_fields", ())]
    fields += [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {f"{path}.{name}": None for name in fields if not name.startswith("_")}
    for name, member in inspect.getmembers(kind):
        # `search` is how the solver drives a method, and takes an internal type.
        if not name.startswith("_") and name != "search" and not hasattr(tuple, name):
            names[f"{path}.{name}"] = parameters(member) if inspect.isroutine(member) else None
    if kind is not mskp.kernels.Prepared:  # a compiled constructor shows no signature
        names[path] = parameters(kind)
    return names


def commands():
    """Each command's arguments in order, and its flags with whether they take a value."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each.param_type_name == "option"]
        found[name] = {
            "arguments": [argument.required for argument in arguments],
            "required": [option.opts[0] for option in options if option.required],
            "flags": {flag: not option.is_flag for option in options for flag in option.opts + option.secondary_opts},
        }
    return found


if __name__ == "__main__":
    parts = {"python": python_names(), "commands": commands()}
    lines = {
        part: ",\n".join(f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        for part, entries in parts.items()
    }
    print("{" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "}")
