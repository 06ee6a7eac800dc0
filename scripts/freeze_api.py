#!/usr/bin/env python3
"""Prints a Rust module that compiles only while a release's public API holds: freeze_api.py JSON...

Each argument is rustdoc's JSON for one crate. CONTRIBUTING.md says how to make those.

The module calls every function with its signature, implements every trait with only its required
methods, reads every field, matches every variant, and asks for every trait that a type implements.
So the compiler judges what is a break, and an item may move to another crate if it is re-exported.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# It is stable only so far as other crates re-export it.
INTERNAL = "sail_engine"
AUTO_TRAITS = ("Send", "Sync")
UNSTABLE_TRAITS = ("StructuralPartialEq", "TrivialClone")


class Crate:
    """One crate's items, and how to write its types from outside."""

    def __init__(self, document: Json, public_paths: dict[tuple[str, ...], str]) -> None:
        self.document = document
        self.public_paths = public_paths
        self.root = self.item(document["root"])
        # What to write for `Self`, and for a lifetime that is left out.
        self.own_type = "Self"
        self.elided = ""

    def item(self, number: int) -> Json:
        found: Json = self.document["index"][str(number)]
        return found

    def defined_at(self, number: int) -> tuple[str, ...]:
        return tuple(self.document["paths"][str(number)]["path"])

    def path(self, path: Json) -> str:
        crate, module, *_ = parts = self.defined_at(path["id"])
        if parts in self.public_paths:
            name = self.public_paths[parts]
        elif crate in ("core", "alloc", "std"):
            name = f"std::{module}::{parts[-1]}"
        elif crate in ("oxigraph", "proptest", "serde_core"):
            name = f"{crate.removesuffix('_core')}::{module}::{parts[-1]}"
        else:
            name = f"{crate}::{parts[-1]}"
        return name + self.arguments(path["args"])

    def arguments(self, arguments: Json | None) -> str:
        if not arguments:
            return ""
        if call := arguments.get("parenthesized"):
            return self.call(call["inputs"], call["output"])
        listed = arguments["angle_bracketed"]
        words = [self.argument(argument) for argument in listed["args"]]
        words += [f"{c['name']} = {self.type(c['binding']['equality']['type'])}" for c in listed["constraints"]]
        return f"<{', '.join(words)}>" if words else ""

    def argument(self, argument: Json) -> str:
        if "lifetime" in argument:
            return str(self.elided if argument["lifetime"] == "'_" and self.elided else argument["lifetime"])
        return self.type(argument["type"])

    def call(self, inputs: list[Json], output: Json | None) -> str:
        return f"({', '.join(map(self.type, inputs))})" + (f" -> {self.type(output)}" if output else "")

    def bounds(self, bounds: list[Json]) -> str:
        def one(bound: Json) -> str:
            if trait := bound.get("trait_bound"):
                return ("?" if trait["modifier"] == "maybe" else "") + self.path(trait["trait"])
            return str(bound["outlives"])

        return " + ".join(one(bound) for bound in bounds if "use" not in bound)

    def type(self, written: Json) -> str:
        [(kind, it)] = written.items()
        match kind:
            case "resolved_path":
                return self.path(it)
            case "generic" | "primitive":
                return str(self.own_type if it == "Self" else it)
            case "borrowed_ref":
                target = self.type(it["type"])
                target = f"({target})" if " + " in target and target.startswith(("dyn ", "impl ")) else target
                return f"&{it['lifetime'] or self.elided} {'mut ' * it['is_mutable']}{target}"
            case "tuple":
                return "(" + "".join(f"{self.type(part)}, " for part in it) + ")"
            case "slice":
                return f"[{self.type(it)}]"
            case "array":
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "impl_trait":
                return f"impl {self.bounds(it)}"
            case "dyn_trait":
                parts = [self.path(part["trait"]) for part in it["traits"]]
                return "dyn " + " + ".join(parts + [it["lifetime"]] * bool(it["lifetime"]))
            case "function_pointer":
                return "fn" + self.call([type_ for _, type_ in it["sig"]["inputs"]], it["sig"]["output"])
        raise NotImplementedError(written)

    def generics(self, *all_generics: Json, first: str = "") -> tuple[str, str]:
        """The parameters in brackets, and the `where` clause."""
        lifetimes = [first] * first.startswith("'")
        types, conditions = [], []
        for generics in all_generics:
            for parameter in generics["params"]:
                if "lifetime" in parameter["kind"]:
                    lifetimes.append(parameter["name"])
                elif not parameter["kind"]["type"]["is_synthetic"]:
                    types.append(f"{parameter['name']}: {self.bounds(parameter['kind']['type']['bounds'])}")
            for condition in generics["where_predicates"]:
                it = condition["bound_predicate"]
                conditions.append(f"{self.type(it['type'])}: {self.bounds(it['bounds'])}")
        return f"<{', '.join(lifetimes + types)}>", "where " + ", ".join(conditions)

    def caller(self, function: Json, callee: str, *outer: Json) -> str:
        """A function with the same signature, which calls this one."""
        signature = function["sig"]
        borrows_self = any(name == "self" and "borrowed_ref" in type_ for name, type_ in signature["inputs"])
        lifetime = "'this" if borrows_self else ""
        inputs = []
        for place, (name, type_) in enumerate(signature["inputs"]):
            self.elided = lifetime if name == "self" else ""
            inputs.append(f"a{place}: {self.type(type_)}")
        self.elided = lifetime
        output = self.type(signature["output"]) if signature["output"] else "()"
        self.elided = ""
        parameters, conditions = self.generics(*outer, function["generics"], first=lifetime)
        values = ", ".join(f"a{place}" for place in range(len(inputs)))
        return f"fn f{parameters}({', '.join(inputs)}) -> {output} {conditions} {{ {callee}({values}) }}"

    def uses(self, path: str, item: Json) -> Iterator[str]:
        """Items that depend on all that an item promises."""
        [(kind, it)] = item["inner"].items()
        match kind:
            case "function":
                yield self.caller(it, path)
            case "constant":
                yield f"const C: {self.type(it['type'])} = {path};"
            case "trait":
                yield from self.trait_uses(path, it)
            case "struct" | "enum":
                yield from self.shape_uses(path, kind, it, "non_exhaustive" in item["attrs"])
                yield from self.impl_uses(it["impls"])

    def trait_uses(self, path: str, trait: Json) -> Iterator[str]:
        methods = [self.item(number) for number in trait["items"]]
        self.own_type = "Own"
        own = {"params": [{"name": "Own", "kind": {"type": {"bounds": [], "is_synthetic": False}}}]}
        for method in methods:
            caller = self.caller(
                method["inner"]["function"], f"<Own as {path}>::{method['name']}", trait["generics"] | own
            )
            yield caller.replace("Own: ", f"Own: {path}", 1)
        if trait["is_dyn_compatible"]:
            yield f"fn f(_: &dyn {path}) {{}}"
        # A trait that shows no method is internal, and one with a blanket impl is not for others to implement.
        impls = [self.item(number)["inner"]["impl"] for number in trait["implementations"]]
        if methods and not any(impl["for"] == {"generic": "S"} for impl in impls):
            self.own_type = "Self"
            required = "".join(self.stub(method) for method in methods if not method["inner"]["function"]["has_body"])
            yield f"struct Own; impl {path} for Own {{ {required} }}"
        yield from self.impl_uses(trait["implementations"])

    def stub(self, method: Json) -> str:
        function = method["inner"]["function"]
        inputs = (f"{name if name == 'self' else '_'}: {self.type(type_)}" for name, type_ in function["sig"]["inputs"])
        output = self.type(function["sig"]["output"] or {"tuple": []})
        parameters, conditions = self.generics(function["generics"])
        return f"fn {method['name']}{parameters}({', '.join(inputs)}) -> {output} {conditions} {{ loop {{}} }} "

    def fields(self, shape: Json | str) -> tuple[list[tuple[str, str]], bool]:
        """The names and types of the public fields, and whether those are all."""
        if isinstance(shape, str):
            return [], True
        [(kind, it)] = shape.items()
        numbers = it if kind == "tuple" else it["fields"]
        items = [self.item(number) for number in numbers if number is not None]
        are_all = None not in numbers if kind == "tuple" else not it["has_stripped_fields"]
        return [(item["name"], self.type(item["inner"]["struct_field"])) for item in items], are_all

    def shape_uses(self, path: str, kind: str, it: Json, may_grow: bool) -> Iterator[str]:
        if kind == "struct":
            shapes = [(path, it["kind"], may_grow)]
        else:
            variants = [self.item(number) for number in it["variants"]]
            shapes = [
                (f"{path}::{v['name']}", v["inner"]["variant"]["kind"], "non_exhaustive" in v["attrs"])
                for v in variants
            ]
        arms = []
        for name, shape, shape_may_grow in shapes:
            fields, are_all = self.fields(shape)
            rest = "" if are_all and not shape_may_grow else ".."
            pattern = "".join(f"{field}: a{field}, " for field, _ in fields)
            checks = "".join(f"let _: &{type_} = a{field}; " for field, type_ in fields)
            arms += [f"{name} {{ {pattern}{rest} }} => {{ {checks} }}"] * (kind == "enum" or bool(fields) or not rest)
        if arms and not it["generics"]["params"]:
            others = "_ => {}" if kind == "enum" and may_grow else ""
            yield f"fn f(it: &{path}) {{ match it {{ {' '.join(arms)} {others} }} }}"

    def impl_uses(self, numbers: list[int]) -> Iterator[str]:
        for impl in (self.item(number)["inner"]["impl"] for number in numbers):
            if impl["blanket_impl"] or impl["is_negative"]:
                continue
            self.own_type = self.type(impl["for"])
            if not impl["trait"]:
                yield from self.member_uses(impl)
                continue
            name = self.defined_at(impl["trait"]["id"])[-1]
            if name not in UNSTABLE_TRAITS and (name in AUTO_TRAITS or not impl["is_synthetic"]):
                yield self.implementation_use(impl)

    def member_uses(self, impl: Json) -> Iterator[str]:
        for member in map(self.item, impl["items"]):
            callee = f"<{self.own_type}>::{member['name']}"
            if function := member["inner"].get("function"):
                yield self.caller(function, callee, impl["generics"])
            else:
                yield f"const C: {self.type(member['inner']['assoc_const']['type'])} = {callee};"

    def implementation_use(self, impl: Json) -> str:
        members = map(self.item, impl["items"])
        types = [
            f"{m['name']} = {self.type(m['inner']['assoc_type']['type'])}"
            for m in members
            if "assoc_type" in m["inner"]
        ]
        bound = self.path(impl["trait"])
        if types:
            bound = f"{bound[:-1]}, {', '.join(types)}>" if bound.endswith(">") else f"{bound}<{', '.join(types)}>"
        parameters, conditions = self.generics(impl["generics"])
        if "&" in bound + self.own_type or "'_" in bound + self.own_type:
            bound, self.own_type = (
                text.replace("& ", "&'static ").replace("'_", "'static") for text in (bound, self.own_type)
            )
        probe = parameters[:-1] + ", " * (parameters != "<>") + f"Own: {bound}>"
        value = f"std::marker::PhantomData::<{self.own_type}>"
        names = "".join(f"{p['name']}, " for p in impl["generics"]["params"] if "type" in p["kind"])
        return (
            f"fn has{probe}(_: std::marker::PhantomData<Own>) {conditions} {{}} "
            f"fn f{parameters}() {conditions} {{ has::<{names}_>({value}) }}"
        )


def exports(crate: Crate, module: Json, path: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each public path below a module, and where its item is defined."""
    for item in map(crate.item, module["inner"]["module"]["items"]):
        if use := item["inner"].get("use"):
            yield f"{path}::{use['name']}", crate.defined_at(use["id"])
        elif "module" in item["inner"]:
            yield from exports(crate, item, f"{path}::{item['name']}")
        else:
            yield f"{path}::{item['name']}", crate.defined_at(item["id"])


def main() -> None:
    public_paths: dict[tuple[str, ...], str] = {}
    crates = [Crate(json.loads(Path(name).read_text()), public_paths) for name in sorted(sys.argv[1:])]
    exported = [pair for c in crates if c.root["name"] != INTERNAL for pair in exports(c, c.root, c.root["name"])]
    definitions = {
        crate.defined_at(item["id"]): (crate, item)
        for crate in crates
        for item in crate.document["index"].values()
        if item["crate_id"] == 0 and str(item["id"]) in crate.document["paths"]
    }
    for path, origin in exported:
        if origin in definitions:
            public_paths.setdefault(origin, path)

    print("// Made by scripts/freeze_api.py from a release. It never changes.")
    for path, origin in exported:
        lines = [f"use {path};"]
        if public_paths.get(origin) == path:
            crate, item = definitions[origin]
            lines += crate.uses(path, item)
        for line in (line for line in lines if INTERNAL not in line):
            feature = '#[cfg(feature = "rocks")] ' * ("sail_rocks" in line)
            print(f"{feature}const _: () = {{ {line.replace('<>', '').replace(' where  {', ' {')} }};")


if __name__ == "__main__":
    main()
