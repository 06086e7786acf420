"""Derives hmmtag/formats/xml/tei_content.json from TEI's RELAX NG schema, tei_all.rng."""

import argparse
import json
from functools import cache
from pathlib import Path

from lxml import etree

TABLE = Path(__file__).parents[1] / "hmmtag/formats/xml/tei_content.json"
RNG = "{http://relaxng.org/ns/structure/1.0}"
TEXT = "#text"
CLASSES = ("global.meta", "noteLike", "biblLike", "persNamePart")


def facts_of(schema: etree._ElementTree) -> dict[str, list[str]]:
    definitions = {define.get("name"): define for define in schema.iter(f"{RNG}define")}

    @cache
    def members(definition: str) -> frozenset[str]:
        return children_of(definitions[definition])

    def children_of(pattern: etree._Element) -> frozenset[str]:
        found: set[str] = set()
        for part in pattern.iterchildren(f"{RNG}*"):
            kind = part.tag.removeprefix(RNG)
            if kind == "element":
                found.add(part.get("name", ""))
            elif kind in ("text", "data", "value"):
                found.add(TEXT)
            elif kind == "ref":
                found |= members(part.get("name"))
            elif kind != "attribute":
                found |= children_of(part)
        return frozenset(found - {""})

    content = {own.get("name"): children_of(own) for own in schema.iter(f"{RNG}element") if own.get("name")}
    mixed = {name: children for name, children in content.items() if TEXT in children}
    facts = {"holds no text": content.keys() - mixed.keys(), "holds text": set(mixed)}
    for added in ("s", "w", "pc"):
        facts[f"holds {added}"] = {name for name, children in mixed.items() if added in children}
        facts[f"in {added}"] = content[added] - {TEXT}
    facts |= {f"model.{name}": members(f"tei_model.{name}") for name in CLASSES}
    return {fact: sorted(names) for fact, names in facts.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schema")
    facts = facts_of(etree.parse(parser.parse_args().schema))
    rows = (f"{json.dumps(fact)}: {json.dumps(' '.join(names))}" for fact, names in facts.items())
    TABLE.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main()
