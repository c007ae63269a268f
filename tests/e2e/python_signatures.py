"""Prints the Python client's public names and how each is called, for interface.py."""

import inspect

import reprise

SPECIAL = ("__init__", "__enter__", "__exit__", "__aenter__", "__aexit__")


def describe(name, function):
    parameters = inspect.signature(function).parameters.values()
    optional = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    required = [p.name for p in parameters if p.default is p.empty and p.kind not in optional]
    awaited = inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function)
    print(f"{'async ' * awaited}{name} requires ({', '.join(required)})")
    for position, parameter in enumerate(parameters):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        print(f"{name} takes {parameter.name}{default}")
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            print(f"{name} takes {parameter.name} at position {position}")


for name in reprise.__all__:
    print(f"{name} is exported")
    exported = getattr(reprise, name)
    if inspect.isfunction(exported):
        describe(name, exported)
    elif inspect.isclass(exported) and not hasattr(exported, "DESCRIPTOR"):
        for method, function in inspect.getmembers(exported, inspect.isfunction):
            if method in SPECIAL or not method.startswith("_"):
                describe(f"{name}.{method}", function)
